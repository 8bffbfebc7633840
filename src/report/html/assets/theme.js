// Switches between the light and the dark theme. The system's theme applies until the reader picks one.
// Every page has this script, so it also closes the legend.
{
  const root = document.documentElement;
  // In a sandboxed page, any access to `localStorage` throws.
  const withStorage = (use) => {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  };
  root.classList.add("scripted");
  root.style.colorScheme = withStorage((storage) => storage.getItem("pathcov-theme")) ?? "";

  const closeLegend = () => document.getElementById("legend")?.removeAttribute("open");
  addEventListener("click", (event) => event.target.closest("#legend") || closeLegend());
  addEventListener("keydown", (event) => event.key === "Escape" && closeLegend());

  addEventListener("click", (event) => {
    if (event.target.id !== "theme") return;
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const theme = (root.style.colorScheme || system) === "dark" ? "light" : "dark";
    root.style.colorScheme = theme;
    withStorage((storage) => storage.setItem("pathcov-theme", theme));
  });
}
