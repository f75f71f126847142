// Keeps the status page current by fetching it again and swapping its <main>.
const PAUSE_MS = 2000;

async function refresh() {
  const trouble = document.getElementById("trouble");
  try {
    // Not location.href: fetch refuses an address that holds a password.
    const response = await fetch(location.origin + location.pathname, { signal: AbortSignal.timeout(10000) });
    const text = await response.text();
    if (!response.ok) throw new Error(text.trim());
    const fresh = new DOMParser().parseFromString(text, "text/html").querySelector("main");
    const shown = document.querySelector("main");
    if (!fresh.isEqualNode(shown)) shown.replaceWith(fresh);
    trouble.textContent = "";
  } catch (error) {
    trouble.textContent = `This page is out of date, and keeps trying: ${error.message}`;
  }
}

async function keepCurrent() {
  for (;;) {
    await new Promise((resume) => setTimeout(resume, PAUSE_MS));
    // A swap would drop what the reader has selected.
    if (!document.hidden && getSelection().isCollapsed) await refresh();
  }
}

keepCurrent();
