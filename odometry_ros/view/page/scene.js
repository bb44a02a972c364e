// The node's layers, and what the page adds to them: the tracks, and the map as a picture.
// A pose is [x, y, yaw].

const STEP = 0.01; // m between the points of a track
const JUMP = 0.25; // m in one frame, beyond what the odometry moved
const REFUSALS = 6; // in a row, after which a landmark is marked
const LONGEST_TRACK = 10000;

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export function compose([x, y, yaw], [forward, left, turn = 0]) {
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [x + cos * forward - sin * left, y + sin * forward + cos * left, yaw + turn];
}

const inverse = ([x, y, yaw]) => compose([0, 0, -yaw], [-x, -y]);

export class Scene {
  layers = {};
  online = false;
  lost = false; // whether a connection has failed. Before the first frame, it is neither this nor online.
  refusals = new Map(); // by id

  constructor() {
    this.clearTracks();
  }

  clearTracks() {
    this.tracks = { estimate: [], odometry: [] };
    this.jump = null; // from where to where the estimate last jumped
    this.odometryOrigin = null; // where the odometry's frame lay on the map when the tracks began
  }

  update(frame) {
    const { robot: before, odometry: odometryBefore } = this.layers;
    if (!this.online) this.layers = {};
    this.online = true;
    this.lost = false;
    const { robot, odometry } = Object.assign(this.layers, frame);
    if (frame.grid) this.loadGrid(frame.grid);
    if (frame.sightings) this.countRefusals(frame.sightings.seen);
    if (robot && odometry && !this.odometryOrigin) {
      this.clearTracks();
      this.odometryOrigin = compose(robot.pose, inverse(odometry));
    }
    this.odometry = odometry && compose(this.odometryOrigin ?? [0, 0, 0], odometry);
    if (this.odometry) extend(this.tracks.odometry, this.odometry, false);
    if (robot) {
      const driven = odometryBefore && odometry ? distance(odometryBefore, odometry) : 0;
      const jumped = Boolean(before) && distance(before.pose, robot.pose) > driven + JUMP;
      if (jumped) this.jump = [before.pose, robot.pose];
      extend(this.tracks.estimate, robot.pose, jumped || !before);
    }
  }

  // If all sightings are refused, it is the pose that is in doubt, and not a landmark.
  countRefusals(seen) {
    const somethingFits = seen.some(([, , , used]) => used);
    for (const [, , id, used] of seen) {
      if (used) this.refusals.delete(id);
      else if (somethingFits) this.refusals.set(id, (this.refusals.get(id) ?? 0) + 1);
    }
  }

  // The landmarks that the localiser blames, and those whose sightings it only keeps refusing.
  suspects() {
    const blamed = this.layers.problems?.flatMap((problem) => problem.ids) ?? [];
    const ids = this.layers.landmarks?.map(([, , id]) => id) ?? [];
    return { blamed, doubted: ids.filter((id) => id >= 0 && this.refusals.get(id) >= REFUSALS && !blamed.includes(id)) };
  }

  async loadGrid(grid) {
    const bytes = Uint8Array.from(atob(grid.png), (letter) => letter.charCodeAt(0));
    this.grid = { ...grid, picture: await createImageBitmap(new Blob([bytes], { type: "image/png" })) };
  }

  get following() {
    const state = this.layers.drivers?.waypoint_follower ?? "following"; // Nav2 tells us nothing
    return state === "following" || state === "holding";
  }

  // The planner's route. A goal that was refused is no route.
  get errand() {
    const { errand, progress, drivers } = this.layers;
    if (!errand?.waypoints.length || !drivers?.path_planner) return null;
    return errand.waypoints.length === 1 && progress?.missed.length ? null : errand;
  }

  // Where the robot has failed to go, for as long as the panel says so.
  get failure() {
    const { activity, errand, progress } = this.layers;
    if (!activity?.mark) return null;
    const waypoints = errand?.waypoints ?? [];
    const missed = waypoints.filter(([, , index]) => progress?.missed.includes(index));
    const place = activity.place ?? missed.at(-1) ?? waypoints.at(-1);
    return place ? { place, label: activity.mark } : null;
  }

  // All that the view should hold. Odometry alone is left out once there is an estimate, as it may run far off.
  extent() {
    const { robot, truth, landmarks, world, path, grid, scan } = this.layers;
    const walls = world?.walls.flatMap(([x1, y1, x2, y2]) => [[x1, y1], [x2, y2]]);
    const track = this.tracks[robot ? "estimate" : "odometry"];
    const places = [robot?.pose, truth, this.failure?.place];
    const simulated = [world?.landmarks, world?.line, walls];
    return [places, track, landmarks, ...simulated, path, this.errand?.waypoints, grid?.corners ?? scan].flat().filter(Boolean);
  }
}

// A third value of true lifts the pen.
function extend(track, [x, y], jumped) {
  if (track.length && distance(track.at(-1), [x, y]) < STEP) return;
  track.push([x, y, jumped]);
  if (track.length > LONGEST_TRACK) track.shift();
}
