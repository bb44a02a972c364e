// Shapes on the canvas. Places are on the map, sizes are in pixels, and colours are names from style.css.

const style = getComputedStyle(document.documentElement);
const colours = {};
const colour = (name) => (colours[name] ??= style.getPropertyValue(`--${name}`));

export class Pen {
  constructor(camera) {
    const { canvas } = camera;
    const [width, height] = camera.size.map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.camera = camera;
    this.at = camera.projection();
    this.context = canvas.getContext("2d");
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.context.clearRect(0, 0, ...camera.size);
    Object.assign(this.context, { lineJoin: "round", lineCap: "round", font: "600 12px system-ui, sans-serif" });
  }

  // `trace` makes the path. With a pose, it does so about that pose, with x forwards.
  shape(trace, { pose, fill, stroke, width = 2, dash = [], alpha = 1 }) {
    const { context } = this;
    context.save();
    if (pose) {
      context.translate(...this.at(pose));
      context.rotate(-(pose[2] ?? 0));
    }
    Object.assign(context, { globalAlpha: alpha, lineWidth: width });
    context.setLineDash(dash);
    context.beginPath();
    trace(context);
    if (fill) Object.assign(context, { fillStyle: colour(fill) }).fill();
    if (stroke) Object.assign(context, { strokeStyle: colour(stroke) }).stroke();
    context.restore();
  }

  line(points, look) {
    this.shape((path) => points.forEach((point) => path[point[2] === true ? "moveTo" : "lineTo"](...this.at(point))), look);
  }

  dots(points, radius, look) {
    this.shape((path) => {
      for (const [x, y] of points.map(this.at)) {
        path.moveTo(x + radius, y);
        path.arc(x, y, radius, 0, 2 * Math.PI);
      }
    }, look);
  }

  arrow(pose, size, look) {
    this.shape((path) => {
      for (const [x, y] of [[1, 0], [-0.7, 0.7], [-0.35, 0], [-0.7, -0.7]]) path.lineTo(size * x, size * y);
      path.closePath();
    }, { ...look, pose });
  }

  text(words, [x, y], name, align = "left") {
    const { context } = this;
    Object.assign(context, { fillStyle: colour(name), strokeStyle: colour("paper"), lineWidth: 3, textAlign: align });
    context.strokeText(words, x, y); // a pale rim, so that it can be read on a wall
    context.fillText(words, x, y);
  }

  cross(place, size, name) {
    const trace = (path) => {
      for (const side of [-size, size]) {
        path.moveTo(-size, side);
        path.lineTo(size, -side);
      }
    };
    this.shape(trace, { pose: place.slice(0, 2), stroke: "paper", width: 7 });
    this.shape(trace, { pose: place.slice(0, 2), stroke: name, width: 3 });
  }
}
