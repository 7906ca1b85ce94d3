// Pixels follow OpenCV: (0, 0) is the centre of the top-left pixel.
const NUDGES = {ArrowLeft: [-0.5, 0], ArrowRight: [0.5, 0], ArrowUp: [0, -0.5], ArrowDown: [0, 0.5]};
const ZOOM = 4;

function publish() {
  const text = JSON.stringify(survey, null, 2);
  const short = Object.keys(survey.cameras).filter(
    (name) => Object.keys(survey.cameras[name].corners).length < 4);
  document.getElementById("json").value = text;
  document.getElementById("save").href = "data:application/json," + encodeURIComponent(text);
  document.getElementById("status").textContent =
    short.length ? `Fewer than four marks: ${short.join(", ")}.` : "Every camera has enough marks.";
}

function setUp(section) {
  const [image, loupe, face] = ["img", "canvas", "select"].map((tag) => section.querySelector(tag));
  const size = JSON.parse(section.dataset.size);
  const corners = {};
  const camera = survey.cameras[section.dataset.name] = {size, through: face.value, corners};
  let current = places[0];
  let last = null;

  const percent = (pixel, axis) => `${100 * (pixel[axis] + 0.5) / size[axis]}%`;
  const advance = () => { current = places[places.indexOf(current) + 1] ?? null; };

  function pixelOf(event) {
    const box = image.getBoundingClientRect();
    const shares = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    return shares.map((share, axis) => Math.round(10 * (share * size[axis] - 0.5)) / 10);
  }

  function magnify([x, y]) {
    const side = loupe.width, reach = side / ZOOM, pen = loupe.getContext("2d");
    pen.clearRect(0, 0, side, side);
    pen.drawImage(image, x + 0.5 - reach / 2, y + 0.5 - reach / 2, reach, reach, 0, 0, side, side);
    pen.fillStyle = "#e4572e";
    pen.fillRect(side / 2 - 0.5, 0, 1, side);
    pen.fillRect(0, side / 2 - 0.5, side, 1);
    loupe.style.left = `calc(${percent([x, y], 0)} + ${x < size[0] / 2 ? 20 : -side - 20}px)`;
    loupe.style.top = `calc(${percent([x, y], 1)} + ${y < size[1] / 2 ? 20 : -side - 20}px)`;
    loupe.hidden = false;
  }

  function draw() {
    section.querySelectorAll(".picture span").forEach((mark) => mark.remove());
    for (const [name, pixel] of Object.entries(corners)) {
      const mark = Object.assign(document.createElement("span"), {textContent: name});
      Object.assign(mark.style, {left: percent(pixel, 0), top: percent(pixel, 1)});
      image.after(mark);
    }
    for (const element of section.querySelectorAll("[data-place]")) {
      element.classList.toggle("done", element.dataset.place in corners);
      element.classList.toggle("current", element.dataset.place === current);
    }
    publish();
  }

  image.onpointermove = (event) => magnify(pixelOf(event));
  image.onpointerleave = () => { loupe.hidden = true; };
  image.onpointerup = (event) => {  // a click event would round the place down to a screen pixel
    if (current === null || event.button !== 0) return;
    corners[last = current] = pixelOf(event);
    advance();
    draw();
  };
  face.onchange = () => { camera.through = face.value; publish(); };
  for (const element of section.querySelectorAll("[data-place]")) {
    element.onclick = () => { last = current = element.dataset.place; draw(); };
  }
  section.onkeydown = (event) => {
    if (event.target === face || event.ctrlKey || event.metaKey) return;
    if (event.key in NUDGES && last in corners) {
      corners[last] = corners[last].map((value, axis) => value + NUDGES[event.key][axis]);
      magnify(corners[last]);
    } else if (event.key.toLowerCase() === "s") {
      advance();
    } else if ((event.key === "Delete" || event.key === "Backspace") && last in corners) {
      delete corners[current = last];
    } else {
      return;
    }
    event.preventDefault();
    draw();
  };
  draw();
}

document.querySelectorAll("section").forEach(setUp);
