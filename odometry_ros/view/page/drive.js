// Driving by keys or by the stick. While something is held, each frame is answered with a command.
// The node stops the robot when the commands stop, so safety does not depend on this file.

// Forward, left and turn. The codes are places on the keyboard, whatever its language.
const KEYS = {
  ArrowUp: [1, 0, 0], KeyW: [1, 0, 0], ArrowDown: [-1, 0, 0], KeyS: [-1, 0, 0],
  ArrowLeft: [0, 0, 1], KeyA: [0, 0, 1], ArrowRight: [0, 0, -1], KeyD: [0, 0, -1],
  KeyQ: [0, 1, 0], KeyE: [0, -1, 0],
};
const DEAD_ZONE = 0.15;
const STOP_PERIOD = 250; // ms between the stops of a space bar that is held down

const isSpace = (event) => event.code === "Space" || event.key === " ";

export class Drive {
  held = new Map();
  moving = false;
  stoppedAt = -Infinity;

  constructor(send, mayDrive, onStop) {
    this.send = send;
    this.mayDrive = mayDrive;
    const stop = () => {
      this.stoppedAt = performance.now();
      this.letGo();
      send("stop");
      onStop();
    };
    // A press is quicker than a click, and also works while another finger is down.
    const button = document.getElementById("stop");
    button.onpointerdown = stop;
    button.onclick = (event) => event.detail || stop();
    addEventListener("keydown", (event) => {
      if (isSpace(event)) {
        event.preventDefault();
        if (!event.repeat || performance.now() - this.stoppedAt > STOP_PERIOD) stop();
        return;
      }
      if (event.ctrlKey || event.metaKey || event.altKey) return this.letGo(); // a key's release may go unseen
      if (!KEYS[event.code]) return;
      event.preventDefault();
      if (!event.repeat && mayDrive()) this.held.set(event.code, KEYS[event.code]);
    });
    addEventListener("keyup", (event) => {
      if (isSpace(event)) event.preventDefault(); // it would press the button that has the focus
      this.letGo(event.code);
    });
    for (const type of ["blur", "pagehide", "contextmenu"]) addEventListener(type, () => this.letGo());
    document.addEventListener("visibilitychange", () => this.letGo());
    this.watchStick(document.getElementById("stick"));
  }

  watchStick(stick) {
    const lean = (event) => {
      const reach = 0.35 * stick.clientWidth;
      const offsets = [event.offsetX, event.offsetY].map((at) => (at - stick.clientWidth / 2) / reach);
      const [right, down] = offsets.map((offset) => offset / Math.max(Math.hypot(...offsets), 1));
      const share = (value) => (Math.sign(value) * Math.max(Math.abs(value) - DEAD_ZONE, 0)) / (1 - DEAD_ZONE);
      this.held.set("stick", [-share(down), 0, -share(right)]);
      document.getElementById("knob").style.translate = `${right * reach}px ${down * reach}px`;
    };
    stick.onpointerdown = (event) => {
      stick.setPointerCapture(event.pointerId);
      if (event.button === 0 && this.mayDrive()) lean(event);
    };
    stick.onpointermove = (event) => this.held.has("stick") && lean(event);
    stick.onpointerup = stick.onpointercancel = stick.onlostpointercapture = () => this.letGo("stick");
    stick.oncontextmenu = (event) => (event.stopPropagation(), false); // a long touch would open a menu
  }

  letGo(what) {
    what === undefined ? this.held.clear() : this.held.delete(what);
    if (!this.held.has("stick")) document.getElementById("knob").style.translate = "";
    if (!this.held.size) this.answer(0);
  }

  answer(time) {
    const [forward, left, turn] = [0, 1, 2].map((axis) => [...this.held.values()].reduce((sum, v) => sum + v[axis], 0));
    if (this.moving || forward || left || turn) this.send("drive", { forward, left, turn, time });
    this.moving = Boolean(forward || left || turn);
  }
}
