// What the mouse and the fingers do on the map: pan and zoom, or use the chosen tool.

import { showNotice } from "./panel.js";
import { distance } from "./scene.js";

const DRAG = 12; // pixels; less is a click
const HINTS = {
  none: "Choose a tool, or drag the map.",
  goal: "Click where the robot should go. Drag to give it a heading too.",
  waypoint: "Click each place to visit, and drag to move the map. Press Waypoints again to finish.",
  pose: "Press where the robot is, and drag in the direction that it faces.",
  carry: "Click where to put the robot. The localiser is not told.",
  move: "Drag a landmark to a new place. The map is not told.",
};

export class Tools {
  pointers = new Map();
  sketch = null; // from where to where a tool is being dragged

  constructor(camera, scene, send, redraw) {
    Object.assign(this, { camera, scene, send, redraw });
    const listen = (type, handle) =>
      camera.canvas.addEventListener(type, (event) => {
        handle.call(this, event, [event.offsetX, event.offsetY]);
        if (this.pointers.size || type !== "pointermove") redraw();
      }, { passive: false });
    listen("pointerdown", this.press);
    listen("pointermove", this.drag);
    listen("pointerup", this.release);
    listen("pointercancel", this.release);
    listen("wheel", (event, pixel) => {
      event.preventDefault();
      camera.move(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0015)), pixel);
    });
    this.buttons = [...document.querySelectorAll("[data-tool]")];
    for (const button of this.buttons) {
      button.onclick = () => this.choose(button.dataset.tool === this.tool ? "none" : button.dataset.tool);
    }
    this.choose("none");
  }

  get aiming() {
    return this.tool !== "none";
  }

  choose(tool) {
    this.tool = tool;
    this.sketch = null;
    for (const button of this.buttons) button.setAttribute("aria-pressed", button.dataset.tool === tool);
    this.camera.canvas.classList.toggle("aiming", this.aiming);
    document.getElementById("hint").textContent = HINTS[tool];
    if (this.scene.online) this.redraw();
  }

  press(event, pixel) {
    this.camera.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, pixel);
    const place = this.camera.toMap(pixel);
    this.sketch = this.aiming && this.pointers.size === 1 && event.button === 0 ? [place, place] : null;
  }

  drag(event, pixel) {
    const before = this.pointers.get(event.pointerId);
    const [, other] = [...this.pointers].find(([id]) => id !== event.pointerId) ?? [];
    if (!before) return;
    if (this.sketch && this.tool === "waypoint") {
      if (distance(before, pixel) <= DRAG) return; // it is still a click
      this.sketch = null;
    }
    if (this.sketch) {
      this.sketch[1] = this.camera.toMap(pixel);
    } else if (other) {
      const middle = (finger) => finger.map((value, axis) => (value + other[axis]) / 2);
      this.camera.move(distance(pixel, other) / distance(before, other) || 1, middle(before), middle(pixel));
    } else if (this.camera.fitting && distance(before, pixel) < DRAG / 2) {
      return; // a shaky click does not end the fitting
    } else {
      this.camera.move(1, before, pixel);
    }
    this.pointers.set(event.pointerId, pixel);
  }

  release(event) {
    this.pointers.delete(event.pointerId);
    if (this.sketch && event.type === "pointerup" && this.use(...this.sketch) && this.tool !== "waypoint") {
      this.choose("none"); // so that a stray touch does not move the robot
    }
    this.sketch = null;
  }

  // Returns whether a command was sent.
  use(start, end) {
    const pixels = (a, b) => distance(a, b) * this.camera.scale;
    const dragged = pixels(start, end) > DRAG;
    if (this.tool === "move") {
      const gaps = this.scene.layers.world?.landmarks.map((mark) => pixels(mark, start)) ?? [];
      if (!dragged || Math.min(...gaps) > 3 * DRAG) {
        showNotice({ text: "Press on a landmark, and drag it to its new place." });
        return false;
      }
      this.send("move", { index: gaps.indexOf(Math.min(...gaps)), x: end[0], y: end[1] });
    } else if (this.tool === "carry" || this.tool === "waypoint") {
      this.send(this.tool, { x: end[0], y: end[1] });
    } else {
      const yaw = dragged ? Math.atan2(end[1] - start[1], end[0] - start[0]) : undefined;
      this.send(this.tool, { x: start[0], y: start[1], yaw });
    }
    return true;
  }
}
