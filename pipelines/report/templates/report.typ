// Lays out the blocks of blocks.py. They arrive as JSON, so no text is ever read as markup.
#let data = json(bytes(sys.inputs.data))
#let ink = rgb("#1d2733")
#let soft = rgb("#55616e")
#let rule = 0.5pt + rgb("#d9dee3")
#let (good, bad) = (rgb("#1b7a4b"), rgb("#b52b19"))
#let verdicts = ("met": good, "covered": good, "not met": bad, "not covered": bad)

#let amber = rgb("#7a5c00")
#let (direction, start-side) = if data.rtl { (rtl, "right") } else { (ltr, "left") }

#set document(title: data.document_title, date: none)
#set text(font: "DejaVu Sans", size: 8.5pt, fill: ink, lang: data.language, dir: direction, hyphenate: false)
#set par(leading: 0.6em, spacing: 0.95em)
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 20mm, bottom: 20mm),
  header: if data.top_line != "" {
    block(width: 100%, fill: rgb("#fde8b8"), inset: 4pt, align(center, strong(data.top_line)))
  },
  footer: context text(7pt, soft, grid(
    columns: (1fr, auto),
    column-gutter: 1em,
    data.page_foot,
    data.words.page.replace(regex("9[89]"), found => str(
      if found.text == "98" { counter(page).get() } else { counter(page).final() }.first()
    )),
  )),
)
#show heading.where(level: 1): it => block(
  width: 100%, above: 1.7em, below: 0.8em, sticky: true,
  stroke: (bottom: 1pt + ink), inset: (bottom: 4pt), text(11.5pt, it.body),
)
#show heading.where(level: 2): set text(9pt)
#show heading.where(level: 2): set block(above: 1.4em, below: 0.8em)

#let panel(fill, edge, body) = block(width: 100%, fill: fill, stroke: ((start-side): 3pt + edge), inset: 8pt, body)

#let cell(kind, value) = if kind == "v" and value != "" {
  box(
    fill: verdicts.at(value, default: amber), radius: 2pt, inset: (x: 3pt), outset: (y: 2.5pt),
    text(white, weight: "bold", data.verdicts.at(value, default: value).replace(" ", "\u{a0}")),
  )
} else if kind == "c" {
  text(font: "DejaVu Sans Mono", size: 7pt, value)
} else if kind == "b" {
  strong(value)
} else { value }

#let grid-of(item, size: 7.8pt, inset: 4pt) = block(breakable: item.rows.len() > 12, {
  let kinds = item.columns.clusters()
  let headed = item.header.len() > 0
  set text(size)
  show table.cell: it => if item.total and it.y == item.rows.len() { strong(it) } else { it }
  table(
    columns: kinds.map(kind => if kind == "w" { 1fr } else { auto }),
    align: kinds.map(kind => if kind in "nb" { right } else { start }),
    stroke: (_, _) => (bottom: rule),
    inset: inset,
    fill: (_, y) => if y == 0 and headed { rgb("#f3f5f7") },
    ..if headed { (table.header(..item.header.map(strong)),) },
    ..item.rows.map(row => kinds.zip(row, exact: true).map(pair => table.cell(breakable: false, cell(..pair)))).flatten(),
  )
})

#let facts(item) = if item.strip {
  set text(7.8pt)
  par(leading: 0.9em, item.entries.map(((name, value)) => box(
    grid(row-gutter: 0.5em, text(7pt, soft, name), value),
  )).join(h(1.4em, weak: true)))
} else {
  grid-of((header: (), rows: item.entries, columns: "tw", total: false))
}

#let caption(plot) = text(7.5pt, soft, plot.caption + if data.simulated { " " + data.words.simulated })

#let plots(item) = grid(columns: (1fr,) * item.across, gutter: 5mm, ..item.plots.map(plot => block(breakable: false, {
  align(center, image(bytes(plot.svg), format: "svg", width: if item.across == 1 { 88% } else { 100% }, alt: plot.caption))
  caption(plot)
})))

#let cards(item) = grid(columns: (1fr,) * 3, inset: 5pt, ..item.cards.map(card => grid.cell(
  breakable: card.pairs != none and card.pairs.rows.len() > 12, stroke: rule, {
  set text(7pt)
  set par(spacing: 0.6em)
  grid(columns: (1fr, auto), column-gutter: 4pt, strong(card.title), cell("v", card.status))
  par(card.lines.join(linebreak()))
  image(bytes(card.svg), format: "svg", width: 100%, alt: data.words.card)
  if card.pairs != none { grid-of(card.pairs, size: 6pt, inset: 2pt) }
})))

#let signature(item) = block(breakable: false, grid(
  columns: (1fr,) * item.people.len(),
  column-gutter: 12mm,
  ..item.people.map(person => {
    strong(person.role)
    for (label, value) in data.words.signing.zip((person.name, "", "")) {
      block(width: 100%, height: 7mm, above: 4pt, below: 3pt, stroke: (bottom: 0.5pt + ink), inset: (bottom: 3pt),
        align(start + bottom, value))
      text(7pt, soft, label)
    }
  }),
))

#let masthead = block(below: 1.2em, grid(
  columns: (1fr, auto),
  {
    // Spaced letters would tear Arabic words apart.
    text(8pt, soft, tracking: if data.rtl { 0em } else { 0.06em }, upper(data.kicker))
    block(above: 0.9em, below: 0.9em, text(17pt, weight: "bold", data.title))
    text(8pt, soft, (data.issue_line, data.notice).filter(line => line != "").join(linebreak()))
  },
  if data.logo {
    pad(x: 2mm, context {
      let size = measure(image("logo.png"))
      image("logo.png", width: calc.min(50mm, 18mm * (size.width / size.height)), alt: data.words.logo)
    })
  },
))

#let warnings(texts) = panel(rgb("#fff7e6"), rgb("#e69f00"), list(spacing: 0.8em, ..texts))

#let front(item) = {
  let colour = if item.verdict == "" { soft } else { verdicts.at(item.verdict, default: amber) }
  let subject(name) = block(
    width: 100%, above: 1.5em, below: 0.9em, stroke: (bottom: 1pt + ink), inset: (bottom: 4pt),
    text(11.5pt, weight: "bold", name),
  )
  let above = {
    masthead
    block(width: 100%, fill: colour, inset: 9pt, radius: 2pt, below: 0.9em, {
      set text(white)
      text(14pt, weight: "bold", item.answer)
      if item.tally != "" { block(above: 0.9em, text(9.5pt, item.tally)) }
    })
    if item.doubts.len() > 0 { warnings(item.doubts) }
    par(text(9pt, item.headline))
  }
  let below = {
    if item.picture != none { caption(item.picture) }
    if item.reasons.len() > 0 {
      subject(data.words.why)
      grid(columns: (auto, 1fr), column-gutter: 8pt, row-gutter: 1em, ..item.reasons.map(reason => (
        cell("v", reason.verdict), strong(reason.title) + linebreak() + reason.text,
      )).flatten())
      if item.further != "" { par(text(7.5pt, soft, item.further)) }
    }
    subject(data.words.to_do)
    list(spacing: 0.8em, ..item.actions)
    block(width: 100%, above: 1.3em, stroke: (top: rule), inset: (top: 6pt), facts(item.facts))
  }
  // The map takes the room that the words leave. If that is too little, the words shrink.
  layout(room => {
    let gap = 3mm
    let least = if item.picture == none { 0mm } else { 72mm }
    let height(factor) = (above, below).map(body => measure(block(width: room.width / factor, body)).height).sum() * factor
    let factor = 1.0
    while height(factor) + least + 2 * gap > room.height { factor *= 0.96 }
    let shrunk(body) = if factor == 1 { body } else {
      scale(factor * 100%, reflow: true, block(width: room.width / factor, body))
    }
    let picture = if item.picture != none {
      let drawn = image.with(bytes(item.picture.svg), format: "svg", alt: item.picture.caption)
      let size = measure(drawn())
      let spare = room.height - height(factor) - 2 * gap
      align(center, drawn(width: calc.min(room.width, spare * (size.width / size.height))))
    }
    block(height: room.height, breakable: false, grid(columns: 100%, row-gutter: gap, shrunk(above), picture, shrunk(below)))
  })
}

#let contents = context {
  let parts = query(heading.where(level: 1))
  let entry(part) = link(part.location(), grid(
    columns: (1fr, auto), column-gutter: 3pt, align: bottom,
    [#part.body #box(width: 1fr, text(soft, repeat(gap: 2pt)[.]))], str(part.location().page()),
  ))
  let half = calc.ceil(parts.len() / 2)
  block(above: 1.5em, below: 0.9em, sticky: true, text(11.5pt, weight: "bold", data.words.contents))
  grid(columns: (1fr, 1fr), column-gutter: 10mm, ..parts.chunks(half).map(some => {
    grid(columns: 100%, row-gutter: 0.75em, ..some.map(entry))
  }))
}

#let draw(item) = {
  let style = item.at("style", default: none)
  if item.kind == "heading" { heading(level: item.level, item.text) }
  else if style == "text" { block(sticky: true, par(item.text)) }
  else if style == "note" { par(text(7.5pt, soft, item.text)) }
  else if style == "headline" { panel(rgb("#eef3f9"), rgb("#1f5fbf"), text(10.5pt, item.text)) }
  else if style == "list" { list(spacing: 0.8em, ..item.texts) }
  else if style == "warnings" { warnings(item.texts) }
  else if item.kind == "front" { front(item); pagebreak(weak: true) }
  else if item.kind == "table" { grid-of(item) }
  else if item.kind == "facts" { facts(item) }
  else if item.kind == "figures" { plots(item) }
  else if item.kind == "cards" { cards(item) }
  else if item.kind == "signatures" { signature(item) }
  else { panic("unknown block", item.kind) }
}

#let starts = range(data.blocks.len()).filter(index => data.blocks.at(index).at("level", default: 0) == 1)
#let signed = data.blocks.last().kind == "signatures"
#let last-line = block(above: 2em, text(7pt, soft, data.last_line))
// Nobody should sign an empty page, so the signatures stay with the section before them.
#let closing = if signed { starts.at(-2) } else { data.blocks.len() }

#if data.blocks.first().kind != "front" { masthead }
#for (index, item) in data.blocks.slice(0, closing).enumerate() {
  if data.contents and index == starts.first() { contents }
  draw(item)
}
#if not signed { last-line } else {
  let (title, hashes, ..rest) = data.blocks.slice(closing)
  // Of a table that is too long for that, the last rows stay with them.
  let apart = if hashes.rows.len() > 14 { hashes.rows.len() - 6 } else { 0 }
  if apart > 0 {
    draw(title)
    draw(hashes + (rows: hashes.rows.slice(0, apart)))
  }
  block(width: 100%, breakable: false, above: if apart > 0 { 0pt } else { 2.3em }, {
    if apart == 0 { draw(title) }
    draw(hashes + (rows: hashes.rows.slice(apart), header: if apart == 0 { hashes.header } else { () }))
    rest.map(draw).join()
    last-line
  })
}
