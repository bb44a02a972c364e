// It runs before the page's own scripts, and notes what the user could have seen, however briefly.

window.spies = {
  words: new Map(), // those on the canvas, each with its pixel
  cards: new Set(),
  notices: [],
  sent: [],

  isPainted([x, y]) {
    const canvas = document.getElementById("map");
    const corner = canvas.getBoundingClientRect();
    const opacity = canvas.getContext("2d").getImageData(x - corner.x, y - corner.y, 1, 1).data[3];
    return opacity > 50;
  },

  // The texts whose contrast is below 4.5, which is the least that WCAG allows at level AA.
  faintTexts() {
    const numbers = (colour) => colour.match(/[\d.]+/g).map(Number);
    const linear = (value) => (value <= 10 ? value / 3294 : ((value / 255 + 0.055) / 1.055) ** 2.4);
    const luminance = ([red, green, blue]) => 0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue);
    const background = (element) => {
      if (!element) return [255, 255, 255];
      const colour = numbers(getComputedStyle(element).backgroundColor);
      return colour[3] === 0 ? background(element.parentElement) : colour;
    };
    const contrast = (element) => {
      const shades = [numbers(getComputedStyle(element).color), background(element)].map(luminance);
      return (Math.max(...shades) + 0.05) / (Math.min(...shades) + 0.05);
    };
    const hasText = (element) => [...element.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim());
    return [...document.querySelectorAll("body *")]
      .filter((element) => element.checkVisibility() && hasText(element) && contrast(element) < 4.5)
      .map((element) => element.textContent);
  },
};

function spyOn(kind, method, note) {
  const original = kind.prototype[method];
  kind.prototype[method] = function (...values) {
    note(...values);
    return original.apply(this, values);
  };
}

spyOn(CanvasRenderingContext2D, "clearRect", () => spies.words.clear());
spyOn(CanvasRenderingContext2D, "fillText", (word, x, y) => spies.words.set(word, [x, y]));
spyOn(WebSocket, "send", (text) => spies.sent.push(JSON.parse(text).do));

new MutationObserver(() => {
  for (const card of document.querySelectorAll("#problems article")) {
    spies.cards.add([...card.querySelectorAll("h3, p")].map((part) => part.textContent).join(" "));
  }
  const notice = document.getElementById("notice")?.textContent;
  if (notice && notice !== spies.notices.at(-1)) spies.notices.push(notice);
}).observe(document, { childList: true, subtree: true });

// Painting without a graphics card costs more than all the nodes do, so the tests see fewer frames.
window.requestAnimationFrame = (paint) => setTimeout(paint, 150);
