"use strict";
{
  const [map, menu, answer, source] = ["map", "site", "answer", "data"].map((id) => document.getElementById(`reach-${id}`));
  const data = JSON.parse(source.textContent);
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const centres = new Uint16Array(bytes(data.centres).buffer); // x, y of each site
  const cells = new Uint16Array(bytes(data.cells).buffer); // x, y of each cell's four corners
  const percents = bytes(data.percents); // (anchor, site)
  const n = centres.length / 2;
  const [width, height] = data.size;
  const radius = Math.max(12, Math.min(70, 600 / Math.sqrt(n)));
  const place = (site) => ({ cx: centres[2 * site], cy: centres[2 * site + 1] });

  function add(name, attributes, parent = map) {
    const element = document.createElementNS(map.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    return parent.appendChild(element);
  }

  map.setAttribute("viewBox", `0 0 ${width} ${height}`);
  add("rect", { width, height, fill: cells.length ? "#cfcdc8" : "#f1f3f5" });
  const coast = add("path", { d: data.coast, fill: "none", stroke: "#444", "stroke-width": 6, "pointer-events": "none" });
  const marks = Array.from({ length: n }, (_, site) =>
    cells.length
      ? add("polygon", { class: "site", points: cells.subarray(8 * site, 8 * site + 8).join(" "), "shape-rendering": "crispEdges" })
      : add("circle", { class: "site", ...place(site), r: radius, stroke: "#777", "stroke-width": radius / 12 }),
  );
  const tips = marks.map((mark) => add("title", {}, mark));
  if (cells.length) map.appendChild(coast);
  if (data.anchors.length < n) {
    for (const site of data.anchors) add("circle", { ...place(site), r: 9, opacity: 0.5, "pointer-events": "none" });
  }
  const ring = add("circle", { r: cells.length ? 40 : radius * 0.6, fill: "#fff", stroke: "#000", "stroke-width": 12, "pointer-events": "none" });

  function show(k) {
    marks.forEach((mark, site) => {
      mark.setAttribute("fill", data.colours[percents[k * n + site]]);
      tips[site].textContent = `${percents[k * n + site]}%`;
    });
    for (const [key, value] of Object.entries(place(data.anchors[k]))) ring.setAttribute(key, value);
    menu.selectedIndex = k;
    answer.textContent = data.answers[k];
  }

  for (const name of data.names) menu.add(new Option(name));
  menu.addEventListener("change", () => show(menu.selectedIndex));
  map.addEventListener("click", (click) => {
    const { x, y } = new DOMPoint(click.clientX, click.clientY).matrixTransform(map.getScreenCTM().inverse());
    const distances = data.anchors.map(place).map(({ cx, cy }) => Math.hypot(cx - x, cy - y));
    show(distances.indexOf(Math.min(...distances)));
  });
  show(data.first);
}
