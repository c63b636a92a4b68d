// The views, in the order of their tabs. Each is an object with:
//   id, title     its name in the address, and on its tab
//   mount(panel)  fills its panel, when it is first shown
//   show(), hide()  optional; called at each change of tab
//   layers        optional; a Leaflet layer that is on the map while the view is shown
//   badge()       optional; how many things on it need the user
//   wide          optional; if true, the panel takes the map's place too

import result from "./explore/view.js";
import files from "./files.js";
import questions from "./questions.js";
import settings from "./settings.js";
import van from "./van/view.js";

export const views = [
  files,
  settings,
  questions,
  result,
  van,
];
