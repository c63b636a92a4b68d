// The view "Files".

import { h } from "./dom.js";

export default { id: "files", title: _("Files"), mount: (panel) => panel.append(h("h2", {}, _("Files"))) };
