// Switches between the light and the dark theme. The system's theme applies until the reader picks one.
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

  addEventListener("click", (event) => {
    if (event.target.id !== "theme") return;
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const theme = (root.style.colorScheme || system) === "dark" ? "light" : "dark";
    root.style.colorScheme = theme;
    withStorage((storage) => storage.setItem("pathcov-theme", theme));
  });
}
