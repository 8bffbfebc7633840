// Steps through a file's findings and through its code that did not run. The URL's fragment names the current place.
{
  const queryAll = (selector, within = document) => [...within.querySelectorAll(selector)];
  const showNotes = document.getElementById("show-notes");
  const toolbar = document.getElementById("steppers");
  let current = null;

  // Returns each line that partly ran, and the first of each run of lines that never ran.
  function linesNotRun() {
    const lines = [];
    let isInRun = false;
    for (const line of queryAll(".line[data-count]")) {
      const neverRan = line.classList.contains("never-ran");
      const startsFunction = line.querySelector(".paths-link") !== null;
      if (line.classList.contains("partly-ran") || (neverRan && (!isInRun || startsFunction))) lines.push(line);
      isInRun = neverRan;
    }
    return lines;
  }

  const stopsByName = { findings: queryAll(".finding"), unrun: linesNotRun() };
  const steppers = queryAll(".stepper").map((element) => ({ element, stops: stopsByName[element.dataset.stops] }));

  function markCurrent(place) {
    current?.classList.remove("current");
    current = place;
    current?.classList.add("current");
    for (const { element, stops } of steppers) {
      const position = stops.indexOf(current) + 1;
      element.querySelector("output").value = position ? `${position}/${stops.length}` : stops.length;
    }
  }

  function choose(place) {
    history.replaceState(null, "", `#${place.id}`);
    markCurrent(place);
  }

  // Returns the current place if that is in sight, and otherwise the first line that is.
  function startingPlace() {
    const windowTop = toolbar.getBoundingClientRect().bottom;
    const reachesIntoSight = (element) => element.getBoundingClientRect().bottom > windowTop;
    if (current && reachesIntoSight(current) && current.getBoundingClientRect().top < innerHeight) return current;
    // Asking for the position of a line would lay out its chunk, so the chunk is found first.
    return queryAll(".line", queryAll(".chunk").find(reachesIntoSight)).find(reachesIntoSight);
  }

  // After the last stop comes the first.
  function step(stops, direction) {
    if (stops[0].matches(".note")) showNotes.checked = true;
    const from = startingPlace();
    const isBefore = (stop) => from.compareDocumentPosition(stop) & Node.DOCUMENT_POSITION_PRECEDING;
    const next = direction > 0
      ? stops.find((stop) => stop !== current && !isBefore(stop)) ?? stops[0]
      : stops.findLast(isBefore) ?? stops.at(-1);
    choose(next);
    next.scrollIntoView();
  }

  for (const { element, stops } of steppers) {
    for (const button of queryAll("button", element)) {
      button.disabled = stops.length === 0;
      button.addEventListener("click", () => step(stops, Number(button.dataset.step)));
    }
  }

  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    queryAll("[data-key]", toolbar).find((button) => button.dataset.key === event.key)?.click();
  });

  addEventListener("mousedown", (event) => {
    for (const note of queryAll(".selectable")) note.classList.remove("selectable");
    event.target.closest(".note")?.classList.add("selectable");
  });

  // A click on a line's number puts the line into the URL.
  addEventListener("click", (event) => {
    const line = event.target;
    if (line.matches(".line") && event.offsetX < parseFloat(getComputedStyle(line, "::before").width)) choose(line);
  });

  const followFragment = () => markCurrent(document.getElementById(location.hash.slice(1)));
  addEventListener("hashchange", followFragment);
  followFragment();
}
