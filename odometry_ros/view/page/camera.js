// Which part of the map is on the screen. It fits the scene until the user pans or zooms.

const LEAST_SPAN = 2.5; // m

export class Camera {
  centre = [0, 0];
  scale = 100; // pixels per metre
  fitting = true;
  placed = false;

  constructor(canvas) {
    this.canvas = canvas;
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  // A function from a point on the map to its pixel.
  projection() {
    const [[width, height], [cx, cy], scale] = [this.size, this.centre, this.scale];
    return ([x, y]) => [width / 2 + (x - cx) * scale, height / 2 - (y - cy) * scale];
  }

  toMap([x, y]) {
    const [width, height] = this.size;
    return [this.centre[0] + (x - width / 2) / this.scale, this.centre[1] - (y - height / 2) / this.scale];
  }

  // Zoom by a factor, and bring the place that was at the pixel `from` to the pixel `to`.
  move(factor, from = this.size.map((side) => side / 2), to = from) {
    const held = this.toMap(from);
    this.scale = Math.min(Math.max(this.scale * factor, 0.01), 20000);
    const now = this.toMap(to);
    this.centre = this.centre.map((value, axis) => value + held[axis] - now[axis]);
    this.fitting = false;
  }

  fitAtOnce(points) {
    this.fitting = true;
    while (this.fit(points));
  }

  // Glide towards the view that holds these points. Returns whether it is still on its way.
  fit(points) {
    if (!this.fitting || !points.length) return false;
    const bounds = [0, 1].map((axis) =>
      points.reduce(([low, high], at) => [Math.min(low, at[axis]), Math.max(high, at[axis])], [Infinity, -Infinity]),
    );
    const room = this.size.map((side, axis) => side - Math.min(side / 5, 130));
    const scale = Math.min(...bounds.map(([low, high], axis) => room[axis] / Math.max(high - low, LEAST_SPAN)));
    const centre = bounds.map(([low, high]) => (low + high) / 2);
    const shift = Math.hypot(centre[0] - this.centre[0], centre[1] - this.centre[1]) * scale;
    if (!(scale > 0) || (shift < 8 && Math.abs(Math.log(scale / this.scale)) < 0.03)) return false;
    const share = this.placed ? 0.3 : 1;
    this.scale *= (scale / this.scale) ** share;
    this.centre = this.centre.map((value, axis) => value + share * (centre[axis] - value));
    this.placed = true;
    return true;
  }
}
