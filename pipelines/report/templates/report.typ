// Lays out the blocks of blocks.py. They arrive as JSON, so no text is ever read as markup.
#let data = json(bytes(sys.inputs.data))
#let ink = rgb("#1d2733")
#let soft = rgb("#55616e")
#let rule = 0.5pt + rgb("#d9dee3")
#let verdicts = ("met": rgb("#1b7a4b"), "not met": rgb("#b52b19"))

// As HTML's dir="auto": the first letter decides the direction.
#let words(value) = {
  let first = value.match(regex("\p{L}"))
  let from-right = first != none and first.text.contains(regex("[\p{Arabic}\p{Hebrew}]"))
  if from-right { text(dir: rtl, value) } else { value }
}

#set document(title: data.title, date: none)
#set text(font: "DejaVu Sans", size: 8.5pt, fill: ink, lang: "en", hyphenate: false)
#set par(leading: 0.6em, spacing: 0.95em)
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 20mm, bottom: 20mm),
  header: if data.simulated {
    block(width: 100%, fill: rgb("#fde8b8"), inset: 4pt, align(center, strong[Simulated data, not a measurement]))
  },
  footer: context text(7pt, soft, grid(
    columns: (1fr, auto),
    column-gutter: 1em,
    align(left, words(data.footer)),
    [Page #counter(page).display("1 of 1", both: true)],
  )),
)
#show heading.where(level: 1): it => block(
  width: 100%, above: 1.7em, below: 0.8em, sticky: true,
  stroke: (bottom: 1pt + ink), inset: (bottom: 4pt), text(11.5pt, it.body),
)
#show heading.where(level: 2): set text(9pt)
#show heading.where(level: 2): set block(above: 1.4em, below: 0.8em)

#let panel(fill, edge, body) = block(width: 100%, fill: fill, stroke: (left: 3pt + edge), inset: 8pt, body)

#let cell(kind, value) = if kind == "v" {
  box(
    fill: verdicts.at(value, default: rgb("#7a5c00")), radius: 2pt, inset: (x: 3pt), outset: (y: 2.5pt),
    text(white, weight: "bold", value.replace(" ", "\u{a0}")),
  )
} else if kind == "c" {
  text(font: "DejaVu Sans Mono", size: 7pt, value)
} else { words(value) }

#let grid-of(item) = block(breakable: item.rows.len() > 12, {
  set text(7.8pt)
  table(
    columns: item.columns.map(kind => if kind == "w" { 1fr } else { auto }),
    align: item.columns.map(kind => if kind == "n" { right } else { left }),
    stroke: (_, _) => (bottom: rule),
    inset: (x: 4pt, y: 4pt),
    fill: (_, y) => if y == 0 and item.header.len() > 0 { rgb("#f3f5f7") },
    ..if item.header.len() > 0 { (table.header(..item.header.map(value => strong(words(value)))),) },
    ..item.rows.map(row => item.columns.zip(row).map(pair => table.cell(breakable: false, cell(..pair)))).flatten(),
  )
})

#let signature(item) = block(breakable: false, grid(
  columns: (1fr,) * item.people.len(),
  column-gutter: 12mm,
  ..item.people.map(((role, name)) => {
    strong(role)
    for (label, value) in (("Name", name), ("Place and date", ""), ("Signature", "")) {
      block(width: 100%, height: 9mm, below: 3pt, stroke: (bottom: 0.5pt + ink), inset: (bottom: 3pt),
        align(left + bottom, words(value)))
      text(7pt, soft, label)
    }
  }),
))

#text(8pt, soft, tracking: 0.06em, upper(data.kicker))
#block(above: 0.9em, below: 1.3em, text(17pt, weight: "bold", words(data.title)))

#for item in data.blocks {
  if item.type == "heading" { heading(level: item.level, item.text) }
  else if item.type == "text" { block(sticky: true, par(item.text)) }
  else if item.type == "note" { par(text(7.5pt, soft, item.text)) }
  else if item.type == "headline" { panel(rgb("#eef3f9"), rgb("#1f5fbf"), text(10.5pt, item.text)) }
  else if item.type == "list" { list(spacing: 0.8em, ..item.texts) }
  else if item.type == "warnings" { panel(rgb("#fff7e6"), rgb("#e69f00"), list(spacing: 0.8em, ..item.texts)) }
  else if item.type == "table" { grid-of(item) }
  else if item.type == "signatures" { signature(item) }
  else if item.type == "figures" {
    grid(columns: (1fr,) * item.across, gutter: 5mm, ..item.plots.map(plot => block(breakable: false, {
      align(center, image(bytes(plot.svg), format: "svg", width: if item.across == 1 { 88% } else { 100% }, alt: plot.caption))
      text(7.5pt, soft, plot.caption)
    })))
  } else { panic("unknown block", item.type) }
}
