// The course and the ball. A course's y runs upwards, and SVG's downwards.

import { byId, setAttributes } from "./dom.js";

const MAP_SIZE = 550; // the ball and the lines are drawn as if the map were this wide
const STRAIGHT = ["M0 0H54", "M74 0L51-12V12z"];
const CURVED = ["M33-15A36 36 0 0 0-12-34", "M-29-23L-14-46L-6-23z"];

let path = [];
let unit = 1;

const points = (line) => line.map(([x, y]) => `${x},${-y}`).join(" ");

export function drawScene(scene) {
  const { centre_line: line, half_width: half, goal_x: goalX, goal_y: goalY } = scene.course;
  const [[left, right], [low, high]] = [goalX, goalY].map((goal, axis) => {
    const reach = [...goal, ...line.flatMap((point) => [point[axis] - half, point[axis] + half])];
    return [Math.min(...reach), Math.max(...reach)];
  });
  unit = Math.max(right - left, high - low) / MAP_SIZE;
  const margin = 44 * unit;
  const box = [left - margin, -high - margin, right - left + 2 * margin, high - low + 2 * margin];
  byId("map").setAttribute("viewBox", box.join(" "));
  byId("map").style.setProperty("--unit", `${unit}px`);
  byId("map").style.setProperty("--trail-width", `${2 * half}px`);
  for (const id of ["edge", "trail", "centre"]) byId(id).setAttribute("points", points(line));

  const goal = { x: goalX[0], y: -goalY[1], width: goalX[1] - goalX[0], height: goalY[1] - goalY[0] };
  const side = Math.min(goal.width, goal.height) / 2;
  setAttributes(byId("goal"), goal);
  setAttributes(byId("squares"), { ...goal, width: side, height: side });
  const label = `translate(${goal.x + goal.width / 2} ${goal.y - 12 * unit}) scale(${unit})`;
  byId("goal-label").setAttribute("transform", label);
  byId("ball-size").setAttribute("transform", `scale(${unit})`);
  path = scene.path;
}

export function drawBall(board) {
  byId("path").setAttribute("points", points(path));
  const [x, y] = path.at(-1) ?? [Infinity, Infinity];
  if (Math.hypot(board.x - x, board.y - y) > 2 * unit) path.push([board.x, board.y]);
  byId("ball").style.transform = `translate(${board.x}px, ${-board.y}px)`;
  board.arrows.forEach((arrow, index) => {
    const element = byId("ball-size").children[index];
    (arrow.spin ? CURVED : STRAIGHT).forEach((d, part) => element.children[part].setAttribute("d", d));
    setAttributes(element, { "data-role": arrow.role, "data-acting": arrow.acting });
    element.style.transform = `rotate(${-arrow.degrees}deg) scaleY(${arrow.spin || 1})`;
  });
}
