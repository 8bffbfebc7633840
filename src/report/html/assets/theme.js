// Light or dark: the system's choice, until the reader makes another.
{
  const root = document.documentElement;
  // A sandboxed page may not touch the storage.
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
