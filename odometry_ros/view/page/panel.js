// The words beside the map. All that comes from the robot is set as text, and never as HTML.

import { distance } from "./scene.js";

const STATUSES = {
  tracking: ["good", "Tracking", "The sensors agree with the map."],
  dead_reckoning: ["unsure", "Dead reckoning", "No sensor confirms the pose just now."],
  waiting: ["unsure", "Waiting", "The robot does not know where it is yet. Drive it by hand, or set its pose."],
  lost: ["bad", "Lost", "The sensors disagree with the map, so the robot holds still. Drive it by hand, or set its pose."],
};
const CHECKING = ["unsure", "Checking", "The robot has been found again. It holds still for a moment, while that is checked."];
const NO_LOCALISER = ["unsure", "No localiser", "Nothing publishes localization_status. You can still drive by hand."];
const OFFLINE = "If the nodes were started again, open the new address that they printed.";
const DOING = {
  planning: "Planning a path", following: "Following the path", holding: "Holding still", arrived: "Arrived",
  canceled: "Stopped", failed: "Gave up", paused: "Pausing",
};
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
  if (target.textContent !== made.textContent) target.replaceChildren(...made.childNodes);
}

export function showPanel(scene) {
  const { status, world, learned, sideways, drivers, checking } = scene.layers;
  const known = status === "lost" && checking ? CHECKING : STATUSES[status];
  const [mood, name, meaning] = scene.online
    ? (Object.hasOwn(STATUSES, status) ? known : NO_LOCALISER)
    : ["bad", "Not connected", scene.reason || OFFLINE];
  document.body.classList.toggle("offline", !scene.online);
  byId("status").className = mood;
  fill("status-name", name);
  fill("status-meaning", meaning);
  fill("doing", scene.online ? doing(scene.layers) : "");
  fill("problems", ...(scene.online ? problems(scene.layers, scene.suspects()) : []));
  fill("learned", ...(learned?.length ? learned : ["nothing yet"]).map((text) => element("li", "", text)));
  showPoses(scene);
  showRoute(scene.layers);
  byId("sideways").hidden = !sideways;
  const shown = { waypoint: drivers?.path_planner, carry: world, move: world?.landmarks.length };
  for (const [tool, wanted] of Object.entries(shown)) document.querySelector(`[data-tool=${tool}]`).hidden = !wanted;
  for (const key of ["truth", "scan"]) document.querySelector(`#legend .${key}`).hidden = !scene.layers[key];
}

function doing({ by_hand, drivers = {} }) {
  if (by_hand) return "Driven by hand";
  const { path_planner: planner = [], ...others } = drivers;
  const [state, reason] = ["planning", "paused", "failed"].includes(planner[0]) ? planner : (Object.values(others)[0] ?? []);
  return !state || state === "idle" ? "" : [DOING[state] ?? state, reason].filter(Boolean).join(": ");
}

function showRoute({ errand, progress, recorded, drivers }) {
  const planner = drivers?.path_planner;
  const count = planner ? (errand?.waypoints.length ?? 0) : 0;
  const shown = {
    take_back: count && !errand.taught && !recorded, save_route: count && !errand.taught && !recorded,
    record: !recorded, save_drive: recorded, discard_drive: recorded,
  };
  for (const [id, wanted] of Object.entries(shown)) byId(id).hidden = !wanted;
  if (recorded) return fill("route-summary", "Recording. Drive the robot, and then save the drive.");
  if (!count) return fill("route-summary", "Click waypoints, or record a drive.");
  const total = errand.waypoints.at(-1)[2] + 1;
  const [state, news] = planner;
  const sentences = [describeRoute(errand.taught, total, progress?.next ?? null)];
  if (news && ["idle", "planning", "planned", "paused"].includes(state)) sentences.push(`${news[0].toUpperCase()}${news.slice(1)}.`);
  fill("route-summary", sentences.join(" "));
}

function describeRoute(taught, total, next) {
  if (taught) return next === null ? "A taught route." : `${Math.floor((100 * next) / total)}% of a taught route.`;
  return next === null ? `${total} waypoint${total > 1 ? "s" : ""}.` : `Waypoint ${next + 1} of ${total}.`;
}

function problems({ problems, reports }, { doubted }) {
  const quoted = (text) => text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));
  const card = (mood, title, message, remedy) => element("article", mood,
    element("h3", "", title),
    element("p", "", ...quoted(message)),
    remedy ? element("p", "", element("b", "", "What to do: "), ...quoted(remedy)) : "");
  return [
    ...(problems ?? []).map(({ code, message, remedy }) => card("bad", `Problem: ${code}`, message, remedy)),
    ...doubted.map((id) => card("unsure", `Landmark ${id} does not fit`, "It is not seen where the map has it, so its sightings are refused.")),
    ...(reports ?? []).map(({ node, message, error }) => card(error ? "bad" : "unsure", node, message)),
  ];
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
  Object.assign(byId("notice"), { textContent: text, className: good ? "good" : "", hidden: false });
  clearTimeout(timer);
  timer = setTimeout(() => (byId("notice").hidden = true), NOTICE_TIME);
}

let stopTimer;
export function showStopPending(pending) {
  clearTimeout(stopTimer);
  if (pending) stopTimer = setTimeout(() => (byId("stop-pending").hidden = false), STOP_TIME);
  else byId("stop-pending").hidden = true;
}
