// A game's shapes and the ball. The game's y runs upwards, and SVG's downwards.

import { byId, setAttributes, write } from "./dom.js";

const MAP_SIZE = 550; // the ball and the lines are drawn as if the map were this wide
const STRAIGHT = ["M0 0H54", "M74 0L51-12V12z"];
const CURVED = ["M33-15A36 36 0 0 0-12-34", "M-29-23L-14-46L-6-23z"];

const COLOURS = 4;
const LONGEST_GLIDE_MS = 300;
const STILL = matchMedia("(prefers-reduced-motion: reduce)");

let playfield = null;
let model = null;
let glide = { to: [], since: 0 };
let frame = 0;
let path = [];
let unit = 1;

const points = (line) => line.map(([x, y]) => `${x},${-y}`).join(" ");

function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(element, attributes);
  return element;
}

function drawShape({ kind, points: line, size = 0, text = "" }) {
  const [[x, y], [right, top] = []] = line;
  if (kind === "box") return svg("rect", { x, y: -top, width: right - x, height: top - y });
  if (kind === "disc" || kind === "ring") return svg("circle", { cx: x, cy: -y, r: size });
  if (kind !== "text") return svg("polyline", { points: points(line), "stroke-width": size });
  // Browsers refuse to draw tiny fonts, so the words are scaled down instead.
  const label = svg("text", { transform: `translate(${x} ${-y}) scale(${size / 24})` });
  write(label, text);
  return label;
}

export const colourOf = (player) => (player ? ((player - 1) % COLOURS) + 1 : 0);

export function drawScene(scene) {
  ({ playfield, path } = scene);
  const { low: [left, bottom], high: [right, top], shapes } = playfield;
  unit = Math.max(playfield.view_width || right - left, top - bottom) / MAP_SIZE;
  byId("map").style.setProperty("--unit", `${unit}px`);
  byId("shapes").replaceChildren(
    ...shapes.map((shape) => {
      const element = drawShape(shape);
      setAttributes(element, { class: shape.kind, "data-ink": shape.ink });
      return element;
    }),
  );
  setAttributes(byId("squares"), { width: 22 * unit, height: 22 * unit });
  setAttributes(byId("sight"), { x2: playfield.sight });
  byId("ball-size").setAttribute("transform", `scale(${unit})`);
}

export function drawBall(latest) {
  const now = performance.now();
  const target = [latest.x, latest.y, ...latest.arrows.map((arrow) => arrow.degrees)];
  const fresh = latest.session !== model?.session || STILL.matches;
  if (fresh || target.some((value, index) => value !== glide.to[index])) {
    const ms = Math.min(now - glide.since, LONGEST_GLIDE_MS) || 1;
    glide = { from: fresh ? target : poseAt(now), to: target, since: now, ms };
  }
  if (latest.session === model?.session && latest.effect?.number !== model.effect?.number) drawEffect(latest.effect);
  model = latest;

  byId("path").setAttribute("points", points(path));
  const [x, y] = path.at(-1) ?? [Infinity, Infinity];
  if (Math.hypot(model.x - x, model.y - y) > 2 * unit) path.push([model.x, model.y]);
  document.querySelectorAll(".arrow").forEach((element, index) => {
    const arrow = model.arrows[index];
    element.style.display = arrow ? "" : "none";
    if (!arrow) return;
    (arrow.spin ? CURVED : STRAIGHT).forEach((d, part) => element.children[part].setAttribute("d", d));
    setAttributes(element, { "data-colour": colourOf(arrow.player), "data-acting": arrow.acting });
  });
  const acting = model.arrows.filter((arrow) => arrow.acting);
  const doer = acting.length === 1 ? acting[0] : null;
  setAttributes(byId("body"), { "data-colour": colourOf(doer?.player), "data-acting": Boolean(doer) });
  write(byId("doer"), doer?.mark ?? "");
  byId("sight").dataset.colour = colourOf(model.arrows[0].player);
  byId("charge").style.strokeDasharray = `${model.charge ?? 0} 1`;
  cancelAnimationFrame(frame);
  move();
}

function poseAt(now) {
  const share = Math.min((now - glide.since) / glide.ms, 1);
  return glide.to.map((to, index) => glide.from[index] + share * (to - glide.from[index]));
}

// Runs at the screen's rate until the ball has got to where the server last saw it.
function move() {
  const now = performance.now();
  const [x, y, ...degrees] = poseAt(now);
  byId("ball").setAttribute("transform", `translate(${x} ${-y})`);
  byId("sight").setAttribute("transform", `rotate(${-degrees[0]})`);
  model.arrows.forEach((arrow, index) => {
    byId("ball-size").children[index].setAttribute("transform", `rotate(${-degrees[index]}) scale(1 ${arrow.spin || 1})`);
  });
  const { low: [start, bottom], high: [end, top] } = playfield;
  const width = (model.phase !== "result" && playfield.view_width) || end - start;
  const left = Math.min(Math.max(x - width / 4, start), end - width);
  const margin = 30 * unit;
  byId("map").setAttribute("viewBox", `${left - margin} ${-top - margin} ${width + 2 * margin} ${top - bottom + 2 * margin}`);
  if (now - glide.since < glide.ms) frame = requestAnimationFrame(move);
}

// New elements, so that their animations start again.
function drawEffect(effect) {
  if (!effect) return;
  byId("effect-place").setAttribute("transform", `translate(${effect.x} ${-effect.y}) scale(${unit})`);
  byId("effect").dataset.kind = effect.kind;
  const words = svg("text", { y: -50 });
  write(words, effect.text);
  byId("effect").replaceChildren(svg("circle", { r: 24 }), words);
}
