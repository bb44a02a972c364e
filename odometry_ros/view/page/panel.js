// The words beside the map. All that comes from the robot is set as text, and never as HTML.

import { distance } from "./scene.js";

const STATUSES = {
  tracking: ["good", "Tracking", "The sensors agree with the map."],
  dead_reckoning: ["unsure", "Dead reckoning", "No sensor confirms the pose just now."],
  waiting: ["unsure", "Waiting", "The robot does not know where it is yet. Drive it by hand, or press Set pose."],
  lost: ["bad", "Lost", "The sensors disagree with the map, so the robot holds still. Drive it by hand, or press Set pose."],
};
const CHECKING = ["unsure", "Checking", "The robot has been found again. It holds still for a moment, while that is checked."];
const CONNECTING = ["", "Connecting", ""];
const NO_LOCALISER = ["unsure", "No localiser", "Nothing is running that finds the robot's pose. You can still drive by hand."];
const OFFLINE = "If the nodes were started again, open the new address that they printed.";
const NOTICE_TIME = 8000; // ms
const STOP_TIME = 400; // ms. On a working connection, a stop is confirmed sooner.

const byId = (id) => document.getElementById(id);
const length = (metres) => (metres < 1 ? `${(100 * metres).toFixed(metres < 0.1 ? 1 : 0)} cm` : `${metres.toFixed(2)} m`);
const fixed = (value, digits) => (+value.toFixed(digits) || 0).toFixed(digits); // never -0.00

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Only a change touches the page, so that text can be selected and copied.
function fill(id, ...children) {
  const [target, made] = [byId(id), element("div", "", ...children)];
  if (target.textContent === made.textContent) return;
  const unfolded = [...target.querySelectorAll("details")].map((details) => details.open);
  made.querySelectorAll("details").forEach((details, index) => (details.open = unfolded[index]));
  target.replaceChildren(...made.childNodes);
}

export function showPanel(scene) {
  const { world, sideways, drivers, activity, truth, scan } = scene.layers;
  const [mood, name, meaning] = describeStatus(scene);
  document.body.classList.toggle("offline", scene.lost);
  byId("status").className = mood;
  fill("status-name", name);
  fill("status-meaning", meaning);
  showActivity(scene.online ? activity : null);
  fill("problems", ...(scene.online ? problems(scene.layers, scene.suspects()) : []));
  showLearned(scene.layers);
  showSaves(scene.layers);
  showPoses(scene);
  showRoute(scene);
  byId("sideways").hidden = !sideways;
  const shown = { waypoint: drivers?.path_planner, carry: world, move: world?.landmarks.length };
  for (const [tool, wanted] of Object.entries(shown)) document.querySelector(`[data-tool=${tool}]`).hidden = !wanted;
  const drawn = { truth, scan, tape: world?.line.length };
  for (const [key, wanted] of Object.entries(drawn)) document.querySelector(`#legend .${key}`).hidden = !wanted;
}

function describeStatus({ lost, reason, layers: { status, checking } }) {
  if (lost) return ["bad", "Not connected", reason || OFFLINE];
  if (typeof status !== "string") return CONNECTING;
  if (status === "lost" && checking) return CHECKING;
  return Object.hasOwn(STATUSES, status) ? STATUSES[status] : NO_LOCALISER;
}

function showActivity(activity) {
  const { text = "", mood = "", note, remedy } = activity ?? {};
  Object.assign(byId("doing"), { hidden: !activity, className: mood });
  fill("doing", element("h3", "", text), note ? element("p", "", note) : "", whatToDo(remedy));
}

function showLearned({ learned, calibration_files: files }) {
  const source = files?.length ? `in ${files.join(" and ")}` : "that it was given as parameters";
  const nothing = files ? "no error that is large enough to mention" : "nothing yet";
  byId("calibration").hidden = !files;
  fill("calibration", files ? `It started with the calibration ${source}. Now in use:` : "");
  const sentences = learned?.length === 0 ? [nothing] : (learned ?? ["not known yet"]);
  fill("learned", ...sentences.map((text) => element("li", "", text)));
}

function showSaves({ saved, unsaved }) {
  for (const what of ["route", "calibration", "map"]) {
    const place = saved?.[what] ? element("p", "good", saved[what]) : "";
    const failure = unsaved?.[what] ? element("p", "bad", ...quoted(unsaved[what])) : "";
    fill(`saved-${what}`, place, failure);
  }
}

function showRoute({ errand, layers: { progress, recorded, drivers, heading_for: headingFor } }) {
  const isClicked = errand && !errand.taught && !recorded;
  const shown = { take_back: isClicked, save_route: isClicked, record: !recorded, save_drive: recorded, discard_drive: recorded };
  for (const [id, wanted] of Object.entries(shown)) byId(id).hidden = !wanted;
  if (recorded) return fill("route-summary", "Recording. Drive the robot, and then save the drive.");
  if (!errand) return fill("route-summary", drivers?.path_planner ? "Click waypoints, or record a drive." : "Record a drive to make one.");
  const total = errand.waypoints.at(-1)[2] + 1;
  const sentences = [describeRoute(errand.taught, total, progress?.next ?? null)];
  if (headingFor) sentences.push(`${headingFor[0].toUpperCase()}${headingFor.slice(1)}.`);
  fill("route-summary", sentences.join(" "));
}

function describeRoute(taught, total, next) {
  if (taught) return next === null ? "A taught route." : `${Math.floor((100 * next) / total)}% of a taught route.`;
  return next === null ? `${total} waypoint${total > 1 ? "s" : ""}.` : `Waypoint ${next + 1} of ${total}.`;
}

function problems({ problems, reports }, { doubted }) {
  const misplaced = (id) => ({
    title: `Landmark ${id} does not fit`,
    message: "It is not seen where the map has it, so its sightings are refused.",
    remedy: "Put it back, or correct its place in the landmark map.",
  });
  return [
    ...(problems ?? []).map((problem) => card({ ...problem, title: `Problem: ${problem.code}`, error: true })),
    ...doubted.map(misplaced).map(card),
    ...(reports ?? []).map(card),
  ];
}

function card({ title, message, remedy, error, details }) {
  return element("article", error ? "bad" : "unsure",
    element("h3", "", title),
    element("p", "", ...quoted(message)),
    whatToDo(remedy),
    details ? element("details", "", element("summary", "", "Details"), details) : "");
}

function whatToDo(remedy) {
  return remedy ? element("p", "", element("b", "", "What to do: "), ...quoted(remedy)) : "";
}

// What stands between backticks is code.
function quoted(text) {
  return text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));
}

function showPoses({ layers: { robot, truth }, odometry }) {
  const rows = [["estimate", "Estimate", robot?.pose], ["odometry", "Odometry", odometry]];
  if (truth) rows.push(["truth", "Truth", truth]);
  byId("error").hidden = !truth;
  fill("poses", ...rows.map(([key, name, pose]) => {
    const degrees = pose && (Math.atan2(Math.sin(pose[2]), Math.cos(pose[2])) * 180) / Math.PI;
    const cells = pose ? [fixed(pose[0], 2), fixed(pose[1], 2), `${fixed(degrees, 0)}°`] : ["–", "–", "–"];
    if (truth) cells.push(pose && pose !== truth ? length(distance(pose, truth)) : "");
    return element("tr", key, ...[name, ...cells].map((text) => element("td", "", text)));
  }));
  fill("doubt", robot ? `The robot believes that it is within ${length(robot.ellipse[0])}.` : "");
}

let timer;
export function showNotice({ text, good }) {
  fill("notice", ...quoted(text));
  Object.assign(byId("notice"), { className: good ? "good" : "", hidden: false });
  clearTimeout(timer);
  timer = setTimeout(hideNotice, NOTICE_TIME);
}

export function hideNotice() {
  byId("notice").hidden = true;
}

let stopTimer;
export function showStopPending(pending) {
  clearTimeout(stopTimer);
  if (pending) stopTimer = setTimeout(() => (byId("stop-pending").hidden = false), STOP_TIME);
  else byId("stop-pending").hidden = true;
}
