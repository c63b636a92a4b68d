// Asks for the news twice a second, and decides what is an alarm.
let [number, heard, alarms, end, asking] = [null, performance.now(), [], null, false];

function showEnd() {
  byId("ended").textContent = end.clean ? end.text : "";
  byId("note").disabled = byId("stop").disabled = true;
  byId("stop-box").close();
  for (const id of ["level", "margin"]) byId(id).textContent = "–";
  if (!byId("said").className) say("");
}

async function poll() {
  try {
    const state = await (await fetch(`state/${track.length}${location.search}`, { signal: AbortSignal.timeout(SILENT_MS) })).json();
    if (state.run !== settings.run) return location.reload();
    if (end) return;
    if (state.number !== number || state.track.length) show(state);
    if (state.number !== number || !state.tally) heard = performance.now();
    [number, alarms, end] = [state.number, state.alarms ?? [], state.end];
    showProgress(state.progress, (state.position ?? track.at(-1)?.point)?.slice(0, 2));
    showNotes(state.notes_saved, end);
    if (end) showEnd();
  } catch {
    // The silence becomes an alarm.
  }
}

function alarmText() {
  if (end) return end.clean ? "" : end.text;
  if (performance.now() - heard > SILENT_MS) return _("No news from the measurement. Look at the terminal.");
  return alarms.join(" ");
}

let ticks = 0;
async function tick() {
  ticks++;
  // After the end, it only looks now and then whether another measurement has begun.
  if (!asking && (!end || ticks % 10 === 0)) {
    asking = true;
    await poll();
    asking = false;
  }
  byId("alarm").textContent = withFiguresInOrder(alarmText());
}

// A browser slows the timers of a hidden page, which would then miss the end. A worker's keep time.
new Worker("data:text/javascript,setInterval(() => postMessage(0), 500)").onmessage = () => {
  if (byId("alarm").textContent && ticks % 3 === 0) beep();
  tick();
};
recolour();
tick();
