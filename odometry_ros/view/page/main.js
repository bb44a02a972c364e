// Joins the page's parts.

import { Camera } from "./camera.js";
import { draw } from "./draw.js";
import { Drive } from "./drive.js";
import { Link } from "./link.js";
import { hideNotice, showNotice, showPanel, showStopPending } from "./panel.js";
import { distance, Scene } from "./scene.js";
import { Tools } from "./tools.js";

export const scene = new Scene();
export const camera = new Camera(document.getElementById("map"));
const link = new Link(onFrame, onLoss, showStopPending);
const tools = new Tools(camera, scene, request, redraw);
const drive = new Drive((command, values) => link.send(command, values), isConnected, () => tools.choose("none"));
let due = false;

// If it is not, the user is told that what they just did has no effect.
function isConnected() {
  if (!scene.online) showNotice({ text: "The page is not connected, so that was not sent. Try again once it is." });
  return scene.online;
}

function request(command, values) {
  if (!isConnected()) return;
  hideNotice(); // an earlier refusal would pass for the answer
  link.request(command, values);
  if (command === "pose") setTimeout(() => scene.clearTracks(), 700); // once the localiser has taken it
}

function onFrame({ time, notice, ...layers }) {
  drive.answer(time);
  if (notice) showNotice(notice);
  if (Object.keys(layers).length || !scene.online) {
    const { jump } = scene;
    scene.update(layers);
    if (scene.jump && scene.jump !== jump) {
      showNotice({ text: `The robot now finds itself ${distance(...scene.jump).toFixed(1)} m from where it thought.`, good: true });
    }
    redraw();
  }
}

function onLoss(reason, requestInDoubt) {
  Object.assign(scene, { online: false, lost: true, reason });
  if (requestInDoubt) showNotice({ text: "The connection was lost, so your last click may not have reached the robot." });
  drive.letGo();
  redraw();
}

function redraw() {
  if (due) return;
  due = true;
  requestAnimationFrame(() => {
    due = false;
    const holdsStill = tools.aiming && camera.placed; // a map that shifted would spoil the next click
    if (!holdsStill && camera.fit(scene.extent())) redraw();
    draw(camera, scene, tools.sketch);
    showPanel(scene);
    document.getElementById("fit").setAttribute("aria-pressed", camera.fitting);
  });
}

const buttons = {
  "zoom-in": () => camera.move(1.5),
  "zoom-out": () => camera.move(1 / 1.5),
  fit: () => camera.fitAtOnce(scene.extent()),
  clear: () => scene.clearTracks(),
};
for (const command of ["save_map", "save_calibration", "take_back", "save_route", "record", "save_drive", "discard_drive"]) {
  buttons[command] = () => request(command);
}
for (const [id, act] of Object.entries(buttons)) document.getElementById(id).onclick = () => (act(), redraw());
addEventListener("resize", redraw);
addEventListener("keydown", (event) => event.code === "Escape" && tools.choose("none"));
