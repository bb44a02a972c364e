// Paint the scene, from the floor upwards.

import { Pen } from "./pen.js";
import { compose, distance } from "./scene.js";

const MOST_LABELS = 200;
const BODY = 0.25; // m, the radius of a person
const LEG = 0.06; // m
const TAPE = 0.019; // m
const WALLS = {
  wall: { stroke: "truth", alpha: 0.3 },
  glass: { stroke: "glass", width: 7, alpha: 0.7 },
  low: { stroke: "unsure", width: 7, alpha: 0.35 },
  door: { stroke: "door", width: 7 },
  "open door": { stroke: "door", dash: [2, 6] },
};
const NAMED_WALLS = ["glass", "door", "open door"];

export function draw(camera, scene, sketch) {
  const pen = new Pen(camera);
  const { robot, truth, world, people, scan, sightings, status } = scene.layers;
  if (scene.grid) drawGrid(pen, scene.grid);
  drawRuler(pen);
  pen.line(world?.line ?? [], { stroke: "tape", width: Math.max(TAPE * camera.scale, 7), alpha: 0.3 });
  for (const wall of world?.walls ?? []) drawWall(pen, wall);
  for (const legs of people ?? []) drawPerson(pen, legs);
  if (scene.following) drawPath(pen, scene.layers);
  pen.line(scene.layers.recorded ?? [], { stroke: "route", width: 7, alpha: 0.35 });
  pen.line(scene.tracks.odometry, { stroke: "odometry" });
  pen.line(scene.tracks.estimate, { stroke: "estimate", width: 2.5 });
  if (scene.jump) pen.line(scene.jump, { stroke: "estimate", width: 1.5, dash: [2, 6] });
  if (scene.errand) drawRoute(pen, scene.errand, scene.layers.progress);
  pen.dots(scan ?? [], 1.5, { fill: "scan" });
  if (sightings?.robot) drawSightings(pen, sightings);
  drawLandmarks(pen, scene.layers, scene.suspects());
  if (scene.odometry) pen.arrow(scene.odometry, 11, { fill: "odometry", stroke: "paper", width: 1.5 });
  if (truth) {
    pen.dots([truth], 17, { stroke: "truth" });
    if (!robot || distance(truth, robot.pose) * camera.scale > 17) pen.arrow(truth, 11, { fill: "truth" });
  }
  if (robot) drawRobot(pen, robot, status === "lost" ? "refused" : "estimate");
  if (scene.failure) drawFailure(pen, scene.failure);
  if (sketch) {
    pen.line(sketch, { stroke: "ink", dash: [5, 5] });
    const [[x, y], [endX, endY]] = sketch;
    pen.dots([[x, y]], 4, { fill: "ink" });
    if (distance(...sketch)) pen.arrow([endX, endY, Math.atan2(endY - y, endX - x)], 10, { fill: "ink" });
  }
}

function drawGrid(pen, { origin, resolution, picture }) {
  pen.shape((context) => {
    const cell = Number(resolution) * pen.camera.scale;
    context.scale(cell, -cell);
    context.imageSmoothingEnabled = cell < 1;
    context.drawImage(picture, 0, 0);
  }, { pose: origin });
}

function drawWall(pen, [x1, y1, x2, y2, kind]) {
  pen.line([[x1, y1], [x2, y2]], WALLS[kind]);
  if (!NAMED_WALLS.includes(kind)) return;
  const [x, y] = pen.at([(x1 + x2) / 2, (y1 + y2) / 2]);
  const upright = Math.abs(y2 - y1) > Math.abs(x2 - x1);
  if (upright) pen.text(kind, [x + 10, y + 4], WALLS[kind].stroke);
  else pen.text(kind, [x, y - 10], WALLS[kind].stroke, "center");
}

function drawPerson(pen, [left, right]) {
  const { scale } = pen.camera;
  const middle = [(left[0] + right[0]) / 2, (left[1] + right[1]) / 2];
  const [x, y] = pen.at(middle);
  pen.dots([middle], BODY * scale, { fill: "person", alpha: 0.2 });
  pen.dots([left, right], Math.max(LEG * scale, 2), { fill: "person" });
  pen.text("person", [x, y - BODY * scale - 5], "person", "center");
}

// Lines at round distances, with their numbers along the lower and the left edge.
function drawRuler(pen) {
  const [width, height] = pen.camera.size;
  const least = 60 / pen.camera.scale;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  const [low, high] = [pen.camera.toMap([0, height]), pen.camera.toMap([width, 0])];
  for (const axis of [0, 1]) {
    for (let count = Math.ceil(low[axis] / step); count * step < high[axis]; count++) {
      const ends = [low, high].map(([x, y]) => (axis ? [x, count * step] : [count * step, y]));
      const [x, y] = pen.at(ends[0]);
      pen.line(ends, { stroke: "quiet", width: 1, alpha: count ? 0.12 : 0.35 });
      if (axis ? y < height - 20 : x > 30) pen.text(`${+(count * step).toFixed(3)} m`, [x + 4, y - 4], "quiet");
    }
  }
}

function drawPath(pen, { route, path, errand }) {
  const smooth = path?.length && !(route?.length && distance(route.at(-1), path.at(-1)) > 0.2);
  const shown = (smooth ? path : route) ?? [];
  pen.line(shown, { stroke: "path", width: 7, alpha: 0.25 });
  if (route?.length < 50 && !errand?.taught) pen.dots(route, 3, { fill: "path" });
  pen.dots(shown.slice(-1), 8, { stroke: "path", width: 3 });
}

// A stop is a large dot. A ring marks the next waypoint, and one that was skipped is a red cross.
function drawRoute(pen, { taught, waypoints }, progress) {
  const isMissed = ([, , index]) => progress?.missed.includes(index);
  pen.line(waypoints.filter((waypoint) => !isMissed(waypoint)), { stroke: "route", width: 1.5, dash: [6, 5] });
  for (const waypoint of waypoints) {
    const [, , index, pause, name] = waypoint;
    const colour = isMissed(waypoint) ? "refused" : "route";
    const numbered = !taught && waypoints.length > 1 && waypoints.length <= MOST_LABELS;
    if (index === progress?.next) pen.dots([waypoint], 11, { stroke: "route" });
    if (isMissed(waypoint)) pen.cross(waypoint, 6, colour);
    else if (!taught || pause !== null) pen.dots([waypoint], pause === null ? 4 : 7, { fill: colour });
    const [x, y] = pen.at(waypoint);
    if (name || numbered) pen.text(name || index + 1, [x + 13, y + 16], colour);
  }
}

function drawFailure(pen, { place, label }) {
  const [x, y] = pen.at(place);
  pen.cross(place, 9, "refused");
  pen.text(label, [x, y - 17], "refused", "center");
}

// With no bearing, a sighting is a circle. With no range, it is drawn one metre long.
function drawSightings(pen, { robot, mount, seen }) {
  const sensor = compose(robot, mount);
  for (const [range, bearing, , used] of seen) {
    const [name, length] = [used ? "used" : "refused", Math.abs(range ?? 1)];
    if (bearing === null) {
      pen.dots([sensor], length * pen.camera.scale, { stroke: name, width: 1, alpha: 0.6 });
    } else {
      const end = compose(sensor, [length * Math.cos(bearing), length * Math.sin(bearing)]);
      pen.line([sensor, end], { stroke: name, width: 1.3, alpha: 0.75 });
      pen.dots([end], 2.5, { fill: name });
    }
  }
}

function drawLandmarks(pen, { landmarks, world }, { blamed, doubted }) {
  const mapped = landmarks ?? [];
  const elsewhere = world?.landmarks.filter((real) => !mapped.some((mark) => distance(mark, real) < 0.05)) ?? [];
  pen.dots(mapped, 6, { fill: "landmark", stroke: "paper", width: 1.5 });
  pen.dots(mapped.filter(([, , id]) => blamed.includes(id)), 11, { stroke: "refused", width: 2.5 });
  pen.dots(mapped.filter(([, , id]) => doubted.includes(id)), 11, { stroke: "unsure", width: 2.5 });
  pen.dots(elsewhere, 7, { stroke: "truth" });
  for (const [marks, name] of [[mapped, "landmark"], [elsewhere, "truth"]]) {
    for (const mark of marks.length <= MOST_LABELS ? marks : []) {
      const [x, y] = pen.at(mark);
      if (mark[2] >= 0 && mark[2] < 1e5) pen.text(mark[2], [x, y - 15], name, "center");
    }
  }
}

function drawRobot(pen, { pose, ellipse: [long, short, direction] }, name) {
  const { scale } = pen.camera;
  const ellipse = (path) => path.ellipse(0, 0, long * scale, short * scale, 0, 0, 2 * Math.PI);
  pen.arrow(pose, 14, { fill: name, stroke: "paper" });
  pen.shape(ellipse, { pose: [pose[0], pose[1], direction], fill: name, alpha: long * scale < 200 ? 0.15 : 0.05 });
  pen.shape(ellipse, { pose: [pose[0], pose[1], direction], stroke: name, width: 1 });
}
