"use strict";

const KEYS = {r: "right", s: "swap", k: "skip", u: "undo"};
const element = id => document.getElementById(id);
const video = element("clip");
let state;

async function ask(path, options) {
    const response = await fetch(path, options).catch(() => {
        throw new Error("shoal review has stopped. Your verdicts so far are saved.");
    });
    if (!response.ok) throw new Error(await response.text());
    return response;
}

function enable(names) {
    for (const name of Object.values(KEYS)) element(name).disabled = !names.includes(name);
}

function complain(error) {
    element("error").textContent = error.message;
    element("error").hidden = false;
}

const clipOf = moment => `clip/${moment.group}/${moment.crossing}`;

// Verdicts wait for their clip, so that none is given on a moment that was not seen.
async function show(response) {
    state = await response.json();
    const {right, swap, skip} = state.verdicts, [moment, next] = state.moments;
    const undo = right + swap + skip ? ["undo"] : [];
    element("title").textContent = `Review of ${state.title}`;
    element("progress").textContent = `${state.waiting} to go. ${right} right, ${swap} swapped, ` +
        `${skip} skipped. Estimated accuracy: ${(100 * state.accuracy).toFixed(1)}%.`;
    video.hidden = true;
    if (!moment) {
        element("question").textContent = "No doubtful crossing is left.";
        return enable(undo);
    }
    element("question").textContent = "Loading…";
    const clip = await (await ask(clipOf(moment))).blob();
    URL.revokeObjectURL(video.src);
    video.src = URL.createObjectURL(clip);
    video.hidden = false;
    await video.play().catch(() => {});
    element("question").textContent = `Do ${moment.ids.join(" and ")} each stay on their fish? ` +
        `Frame ${moment.frame}, at ${(moment.frame / state.fps).toFixed(1)} s. ` +
        `Chance of a swap: ${(100 * moment.swap_probability).toFixed(1)}%.`;
    enable(["right", "swap", "skip", ...undo]);
    if (next) fetch(clipOf(next)).catch(() => {});  // the server keeps its pictures
}

for (const name of Object.values(KEYS)) {
    element(name).onclick = () => {
        const answer = {revision: state.revision, verdict: name === "undo" ? null : name};
        enable([]);
        element("question").textContent = "Saving…";
        ask("answer", {method: "POST", body: JSON.stringify(answer)}).then(show).catch(complain);
    };
}

document.onkeydown = event => {
    if (event.ctrlKey || event.metaKey || event.altKey || !state) return;
    const name = KEYS[event.key.toLowerCase()], step = {ArrowLeft: -1, ArrowRight: 1}[event.key];
    if (name) {
        if (!event.repeat) element(name).click();
    } else if (step) {
        video.pause();
        video.currentTime += step / state.clip_fps;
    } else if (event.key === " ") {
        video.paused ? video.play().catch(() => {}) : video.pause();
    } else {
        return;
    }
    event.preventDefault();
};

ask("state").then(show).catch(complain);
