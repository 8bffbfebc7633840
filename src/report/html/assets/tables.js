// Sorts and filters the tables. All state is kept in the URL's fragment, so that a view can be linked to.
{
  const INITIAL_ROW_LIMIT = 200;
  // No column has this name, so the rows stay in the order in which the report wrote them.
  const DEFAULT_ORDER = "";
  const SCOPES = ["crate", "module", "file"];
  const [filter, stateMenu, scopeChip] = ["filter", "state", "scope"].map((id) => document.getElementById(id));
  const collator = new Intl.Collator("en", { numeric: true });
  const createElement = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const tables = document.getElementById("tables");
  // A fragment such as `#proofs` names a part of the page instead, and leaves the tables as they are.
  const namedPart = () => document.getElementById(location.hash.slice(1));
  let state = new URLSearchParams();

  const views = [...document.querySelectorAll("[data-view]")].map((card) => ({
    card,
    name: card.dataset.view,
    headings: [...card.querySelectorAll("th")],
    rows: [...card.querySelectorAll("tbody tr")],
    footer: card.appendChild(createElement("p", { className: "tally", role: "status" })),
  }));
  const nameOf = (heading) => heading.textContent.toLowerCase();
  const isNumeric = (heading) => heading.classList.contains("number");

  function updateState(values) {
    for (const [key, value] of Object.entries(values)) {
      if (value) state.set(key, value);
      else state.delete(key);
    }
    history.replaceState(null, "", `#${state}`);
    showTable();
  }

  function matchingRows(view) {
    const words = (state.get("filter") ?? "").toLowerCase().split(/\s+/);
    return view.rows.filter((row) => {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      const scopes = row.dataset.scopes?.split("\n") ?? [];
      return (
        words.every((word) => text.includes(word)) &&
        SCOPES.every((scope) => !state.has(scope) || scopes.includes(`${scope}=${state.get(scope)}`)) &&
        (!state.has("state") || row.dataset.state.split(",").includes(state.get("state")))
      );
    });
  }

  // `order` is the name of a column, with a leading minus sign for descending order.
  function sortRows(view, rows, order) {
    const sign = order.startsWith("-") ? -1 : 1;
    const column = view.headings.findIndex((heading) => nameOf(heading) === order.replace(/^-/, ""));
    if (column < 0 && order !== DEFAULT_ORDER) return sortRows(view, rows, DEFAULT_ORDER);
    const direction = sign < 0 ? "descending" : "ascending";
    view.headings.forEach((heading, index) => {
      heading.ariaSort = index === column ? direction : null;
    });
    if (column < 0) return rows;
    const text = (row) => row.cells[column].textContent;
    const number = (row) => Number(text(row).match(/[\d.]+/) ?? -1);
    const compare = isNumeric(view.headings[column])
      ? (a, b) => number(a) - number(b)
      : (a, b) => collator.compare(text(a), text(b));
    return rows.sort((a, b) => sign * compare(a, b));
  }

  function showTable() {
    const view = views.find(({ name }) => name === state.get("view")) ?? views[0];
    for (const { card } of views) card.classList.toggle("shown", card === view.card);
    for (const tab of document.querySelectorAll("[data-tab]")) {
      tab.ariaCurrent = tab.dataset.tab === view.name ? "true" : null;
    }
    filter.value = state.get("filter") ?? "";
    stateMenu.value = state.get("state") ?? "";
    const chip = (scope) =>
      createElement("button", { textContent: `${scope} ${state.get(scope)} ✕`, onclick: () => updateState({ [scope]: "" }) });
    scopeChip.replaceChildren(...SCOPES.filter((scope) => state.has(scope)).map(chip));

    const rows = sortRows(view, matchingRows(view), state.get("sort") ?? DEFAULT_ORDER);
    const shown = state.has("all") ? rows : rows.slice(0, INITIAL_ROW_LIMIT);
    const body = document.createDocumentFragment();
    for (const row of shown) body.append(row);
    view.card.querySelector("tbody").replaceChildren(body);
    view.footer.textContent = `${shown.length} of ${view.rows.length} shown`;
    if (shown.length < rows.length) {
      view.footer.append(createElement("button", { textContent: `Show all ${rows.length}`, onclick: () => updateState({ all: 1 }) }));
    }
  }

  // Shows what the fragment names, and scrolls there. The browser's own scrolling comes too early, because drawing a
  // table moves all that is below it.
  function followFragment() {
    const part = namedPart();
    if (!part) state = new URLSearchParams(location.hash.slice(1));
    showTable();
    for (const list of part?.querySelectorAll(":scope > details") ?? []) list.open = true;
    if (location.hash) (part ?? tables).scrollIntoView();
  }

  for (const tab of document.querySelectorAll("[data-tab]")) {
    tab.addEventListener("click", (event) => {
      event.preventDefault();
      updateState({ view: tab.dataset.tab, all: "" });
    });
  }
  // A link to the fragment that the URL has already causes no `hashchange`.
  addEventListener("click", (event) => {
    if (!event.defaultPrevented && event.target.closest("a")?.href === location.href) followFragment();
  });
  for (const heading of views.flatMap((view) => view.headings)) {
    heading.addEventListener("click", () => {
      const descends = heading.ariaSort ? heading.ariaSort === "ascending" : isNumeric(heading);
      updateState({ sort: (descends ? "-" : "") + nameOf(heading) });
    });
  }
  filter.addEventListener("input", () => updateState({ filter: filter.value }));
  stateMenu.addEventListener("change", () => updateState({ state: stateMenu.value }));
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === filter) return;
    event.preventDefault();
    filter.focus();
  });
  addEventListener("hashchange", followFragment);
  followFragment();
}
