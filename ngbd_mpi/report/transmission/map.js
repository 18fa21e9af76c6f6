// Zooms and pans the map, and shows the scenario that is chosen.
addEventListener("DOMContentLoaded", () => {
  const map = document.querySelector(".map");
  const svg = map.querySelector("svg");
  const all = (selector) => [...svg.querySelectorAll(selector)];
  const [nodes, links, flows] = [".node", ".link", ".flow"].map(all);
  const views = JSON.parse(map.dataset.looks.replaceAll("'", '"'));
  const { width, height } = svg.viewBox.baseVal;
  const within = (value, low, high) => Math.min(Math.max(value, low), high);
  let [left, top, zoom] = [0, 0, 1];

  function show(choice) {
    const looks = views[choice.selectedIndex];
    nodes.forEach((node, k) => {
      const [marks, fill, pressure] = looks[k];
      node.setAttribute("class", `node ${marks}`);
      node.querySelector(".shape").setAttribute("fill", fill);
      node.querySelector(".value").textContent = pressure;
    });
    links.forEach((link, k) => {
      const [marks, thickness, flow] = looks[nodes.length + k];
      link.setAttribute("class", `link ${marks}`);
      link.querySelector(".line").setAttribute("stroke-width", thickness);
      flows[k].querySelector(".value").textContent = flow;
    });
    document.querySelector(".showing").textContent = choice.value;
  }

  function frame() {
    left = within(left, 0, width - width / zoom);
    top = within(top, 0, height - height / zoom);
    svg.setAttribute("viewBox", [left, top, width / zoom, height / zoom].join(" "));
    map.style.setProperty("--shrink", 1 / zoom);
    map.classList.toggle("zoomed", zoom > 1);
    for (const level of [2, 4, 8, 16]) map.classList.toggle(`z${level}`, zoom >= level);
  }

  // The point at these shares of the frame stays where it is.
  function zoomBy(factor, x = 0.5, y = 0.5) {
    const next = within(zoom * factor, 1, 32);
    left += x * width * (1 / zoom - 1 / next);
    top += y * height * (1 / zoom - 1 / next);
    zoom = next;
    frame();
  }

  // The middle of a ring is empty.
  function centreOnANode() {
    const [x, y] = [left + width / zoom / 2, top + height / zoom / 2];
    const places = nodes.map((node) => node.querySelector("g").transform.baseVal.getItem(0).matrix);
    const distance = (place) => Math.hypot(place.e - x, place.f - y);
    const nearest = places.reduce((a, b) => (distance(a) <= distance(b) ? a : b));
    left += nearest.e - x;
    top += nearest.f - y;
    frame();
  }

  function zoomAt(event, factor) {
    const box = svg.getBoundingClientRect();
    event.preventDefault();
    zoomBy(factor, (event.clientX - box.x) / box.width, (event.clientY - box.y) / box.height);
  }

  for (const button of document.querySelectorAll(".controls button")) {
    button.addEventListener("click", () => {
      zoomBy(Number(button.value));
      centreOnANode();
    });
  }
  const choice = document.querySelector(".controls select");
  choice?.addEventListener("change", () => show(choice));
  // A browser may restore the choice when the page is loaded again.
  addEventListener("pageshow", () => choice && show(choice));
  svg.addEventListener("dblclick", (event) => zoomAt(event, 2));
  svg.addEventListener("wheel", (event) => {
    if (event.ctrlKey) zoomAt(event, 2 ** within(-event.deltaY / 100, -0.5, 0.5));
  });
  svg.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) return;
    const scale = width / zoom / svg.getBoundingClientRect().width;
    left -= event.movementX * scale;
    top -= event.movementY * scale;
    frame();
  });
  document.body.classList.add("live");
});
