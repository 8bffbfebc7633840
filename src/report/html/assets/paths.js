// Highlights the chosen path in the source and in the graph. The URL's fragment is the id of the choice.
{
  const queryAll = (selector, within = document) => [...within.querySelectorAll(selector)];
  const splitWords = (text) => text?.split(" ") ?? [];
  const choices = queryAll(".choice");
  const edges = new Map(queryAll("#graph .edge").map((edge) => [edge.dataset.edge, edge]));

  // Scrolls the element into view within its pane. `scrollIntoView` would scroll the page as well.
  function scrollPaneTo(element) {
    const pane = element?.closest(".scrolls");
    if (!pane) return;
    const [inner, outer] = [element, pane].map((each) => each.getBoundingClientRect());
    // A graph can be wider than its pane.
    if (inner.left < outer.left || inner.right > outer.right) {
      pane.scrollLeft += inner.left - outer.left - Math.max(0, outer.width - inner.width) / 2;
    }
    if (inner.top < outer.top || inner.bottom > outer.bottom) {
      pane.scrollTop += inner.top - outer.top - Math.max(0, outer.height - inner.height) / 2;
    }
  }

  // Lists the steps of a choice from the page's templates, the first time that the choice is selected.
  function fillSteps(choice) {
    const steps = choice.querySelector(".steps:empty");
    if (!steps) return;
    const [iterationStart, iterationEnd] = splitWords(choice.dataset.iteration).map(Number);
    splitWords(choice.dataset.edges).forEach((edge, index) => {
      const step = document.getElementById("steps").content.querySelector(`[data-step="${edge}"]`)?.cloneNode(true);
      if (!step) return;
      step.classList.toggle("in-iteration", iterationStart <= index && index < iterationEnd);
      step.classList.toggle("new", splitWords(choice.dataset.new).includes(edge));
      steps.append(step);
    });
  }

  function highlight(choice) {
    const lit = new Set(splitWords(choice?.dataset.edges));
    const nodes = new Set([...lit].flatMap((edge) => splitWords(edges.get(edge).dataset.ends)));
    for (const piece of queryAll("[data-node], [data-edge]")) {
      const isTaken = splitWords(piece.dataset.edge).some((edge) => lit.has(edge));
      piece.classList.toggle("taken", isTaken);
      piece.classList.toggle("lit", isTaken || nodes.has(piece.dataset.node));
    }
    for (const line of queryAll("#source .line")) {
      line.classList.toggle("lit", line.querySelector(".lit") !== null);
      line.classList.toggle("pointed", line.dataset.line === choice?.dataset.pointsAt);
    }
    // Edges can overlap, so the highlighted ones move to the end of the SVG, where they are drawn on top.
    for (const edge of lit) edges.get(edge).parentNode.append(edges.get(edge));
    document.body.classList.toggle("has-choice", choice !== undefined);
  }

  function showChoice() {
    const id = location.hash.slice(1);
    const choice = id ? choices.find((each) => each.id === id) : queryAll(".urgent .choice")[0];
    for (const each of choices) each.firstChild.ariaCurrent = each === choice ? "true" : null;
    highlight(choice);
    if (!choice) return;
    choice.closest("details").open = true;
    fillSteps(choice);
    const lastStep = queryAll("[data-step]", choice).at(-1)?.dataset.step;
    const focus = splitWords(choice.dataset.new)[0] ?? lastStep ?? splitWords(choice.dataset.edges)[0];
    scrollPaneTo(choice);
    scrollPaneTo(queryAll(".pointed")[0] ?? queryAll(`#source [data-edge~="${focus}"]`)[0]);
    scrollPaneTo(edges.get(focus)?.querySelector("text") ?? edges.get(focus));
  }

  function choose(id) {
    history.replaceState(null, "", `#${id}`);
    showChoice();
  }

  // Returns the source code of the graph node that contains the element.
  const sourceOfNode = (element) => queryAll(`#source [data-node="${element.closest("#graph .node")?.dataset.node}"]`);

  addEventListener("mouseover", (event) => {
    for (const piece of queryAll(".hovered")) piece.classList.remove("hovered");
    for (const piece of sourceOfNode(event.target)) piece.classList.add("hovered");
  });

  addEventListener("click", (event) => {
    const link = event.target.closest(".choice > a");
    if (link && !event.ctrlKey && !event.metaKey) {
      event.preventDefault();
      choose(link.ariaCurrent ? "none" : link.parentNode.id);
    }
    scrollPaneTo(sourceOfNode(event.target)[0]);
    const step = event.target.closest("[data-step]")?.dataset.step;
    if (step) {
      scrollPaneTo(queryAll(`#source [data-edge~="${step}"]`)[0]);
      scrollPaneTo(edges.get(step).querySelector("text"));
    }
  });

  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") return choose("none");
    const arrows = event.target.closest?.("#paths") ? { ArrowDown: 1, ArrowUp: -1 } : {};
    const move = { j: 1, k: -1, ...arrows }[event.key];
    const next = move && choices[choices.findIndex((choice) => choice.firstChild.ariaCurrent) + move];
    if (!next) return;
    event.preventDefault();
    choose(next.id);
    next.firstChild.focus({ preventScroll: true });
  });
  addEventListener("hashchange", showChoice);
  showChoice();
}
