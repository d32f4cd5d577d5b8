// Draws the blocks of plantrel.reports.document on A4. Libertinus, the last font, comes with Typst.
#let paper = json(bytes(sys.inputs.paper))
#let ink = rgb("#1b2733")
#let muted = rgb("#566472")
#let rule = rgb("#9aa6b2")
#let faint = rgb("#e3e8ed")
#let tones = (
  good: (ink: rgb("#00694d"), tint: rgb("#e6f5f0"), sign: "✓"),
  note: (ink: rgb("#005d92"), tint: rgb("#e4f1f9"), sign: "i"),
  warning: (ink: rgb("#855a00"), tint: rgb("#fdf4de"), sign: "!"),
  error: (ink: rgb("#ad4300"), tint: rgb("#fdeee3"), sign: "×"),
)
#let text-width = 178mm
#let text-height = 261mm
#let smallest-scale = 0.7
#let full-chart-pixels = 960
#let rows-kept-together = 12

#set document(title: paper.title + ": " + paper.subtitle)
#set text(font: ("Helvetica Neue", "Arial", "Liberation Sans", "DejaVu Sans", "Libertinus Serif"), size: 9pt, fill: ink)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(paper: "a4", margin: (x: 16mm, top: 16mm, bottom: 20mm), footer: context {
  set text(7pt, muted)
  grid(columns: (1fr, auto), gutter: 1em, paper.footer, counter(page).display("1 / 1", both: true))
})
#show heading: set block(above: 1.7em, below: 0.8em)
#show heading.where(level: 1): it => block(
  width: 100%, above: 2em, sticky: true, stroke: (bottom: 1pt + ink), inset: (bottom: 5pt), text(13pt, it.body),
)
#show heading.where(level: 2): set text(10.5pt)

// A very long word, such as a file's hash, may break anywhere, so that it cannot run off the page.
#let words(string) = string.replace(" %", "\u{a0}%").replace(regex("\S{26,}"), found => found.text.clusters().join("\u{200b}"))
#let sign(tone) = box(baseline: 3.4pt - 0.35em, circle(radius: 4pt, inset: 0pt, fill: tones.at(tone).ink,
  align(center + horizon, text(6pt, white, weight: "bold", tones.at(tone).sign))))
#let toned(tone, body) = if tone == "" { body } else { sign(tone) + h(3pt) + text(tones.at(tone).ink, body) }
#let caption(title) = if title != "" { block(sticky: true, below: 5pt, strong(words(title))) }
#let note(string) = if string != "" { block(above: 5pt, text(7.5pt, muted, words(string))) }

#let draw-text(it) = {
  let body = if it.lead != "" { strong(words(it.lead)) + " " } + words(it.text)
  if it.tone == "" { par(body) } else {
    block(width: 100%, fill: tones.at(it.tone).tint, inset: 7pt, radius: 3pt, spacing: 6pt, breakable: false,
      grid(columns: (14pt, 1fr), move(dy: -0.7pt, sign(it.tone)), body))
  }
}

#let draw-figures(it) = block(breakable: false, spacing: 10pt, {
  caption(it.title)
  grid(columns: (1fr,) * it.figures.len(), inset: 8pt, stroke: 0.6pt + faint, ..it.figures.map(each => {
    set par(spacing: 6pt, leading: 0.45em)
    par(text(7.5pt, muted, each.label))
    par(text(if each.value.clusters().len() > 11 and it.figures.len() > 4 { 9.5pt } else { 12.5pt }, toned(each.tone, strong(words(each.value)))))
    par(text(7.5pt, muted, words(each.detail)))
  }))
  for remark in it.remarks { draw-text(remark) }
})

#let draw-chart(it) = block(breakable: false, spacing: 14pt, {
  let pixels = float(it.svg.match(regex(" width=\"([0-9.]+)\"")).captures.first())
  caption(it.title)
  image(bytes(it.svg), format: "svg", width: text-width * pixels / full-chart-pixels, alt: it.title)
  note(it.note)
})

#let draw-cell(cell, heading) = {
  // A number never wraps, and a short name only if there is no other room.
  let kept(string) = if heading.align == "number" or (heading.align == "name" and string.len() < 20) {
    string.replace(" ", "\u{a0}").replace("-", "-\u{2060}")
  } else { words(string) }
  toned(cell.tone, kept(cell.text))
  if cell.detail != "" { linebreak() + text(6.3pt, muted, kept(cell.detail)) }
}

#let draw-table(it) = block(breakable: it.rows.len() > rows-kept-together, spacing: 14pt, {
  let last = it.headings.len() - 1
  let cells(row) = row.zip(it.headings).map(pair => draw-cell(..pair))
  caption(it.title)
  set text(7.5pt, number-width: "tabular")
  set par(leading: 0.4em)
  set table.cell(breakable: false)
  layout(room => {
    // Each column has a least width and one at which nothing wraps. It gets its part of the room between the two.
    let widths = it.headings.enumerate().map(((at, heading)) => {
      let entries = (..it.rows, it.total).filter(row => row.len() > 0).map(row => row.at(at))
      let longest = entries.sorted(key: cell => -calc.max(cell.text.len(), cell.detail.len() * 0.85))
      let width(bodies) = calc.max(0pt, ..bodies.map(body => measure(body).width)) + 9pt
      let cells = width(longest.slice(0, calc.min(4, longest.len())).map(cell => strong(draw-cell(cell, heading))))
      let label(parts) = width(parts.map(part => text(7pt, strong(part))))
      let least = calc.max(calc.min(cells, if heading.align == "prose" { 20mm } else { 55mm }), label(heading.text.split(" ")))
      (least: least, wanted: calc.min(calc.max(cells, least), 110mm) - least)
    })
    let spare = room.width - widths.map(each => each.least).sum()
    let wanted = widths.map(each => each.wanted).sum()
    let columns = widths.map(each => if spare < 0pt { each.least * (room.width / (room.width - spare)) }
      else if wanted > spare { each.least + each.wanted * (spare / wanted) }
      else { each.least + each.wanted + (spare - wanted) / (last + 1) })
    table(
      columns: columns,
      align: (x, y) => (if it.headings.at(x).align == "number" { right } else { left }) + if y == 0 { bottom } else { top },
      inset: (x, y) => (left: if x == 0 { 0pt } else { 4pt }, right: if x == last { 0pt } else { 4pt }, y: 4pt),
      stroke: (x, y) => (bottom: if y == 0 { 0.6pt + rule } else { 0.4pt + faint }),
      table.header(..it.headings.map(each => text(7pt, muted, strong(each.text)))),
      ..it.rows.map(cells).flatten(),
      ..cells(it.total).map(strong),
    )
  })
  note(it.note)
})

#let draw-scorecard(it) = block(breakable: false, spacing: 9pt, {
  let label(string) = text(7.5pt, muted, strong(string))
  let value(cell, first) = {
    text(if not first { 8pt } else if it.measures.len() > 6 { 9pt } else { 10.5pt }, weight: if first { "bold" } else { "regular" }, cell.text.replace(" ", "\u{a0}"))
    if cell.detail != "" {
      if first { linebreak() } else { [ ] }
      box(text(6.5pt, if cell.tone == "" { muted } else { tones.at(cell.tone).ink }, strong(cell.detail)))
    }
  }
  set par(leading: 0.35em)
  block(stroke: 0.6pt + faint, grid(
    columns: (auto, ..(1fr,) * it.measures.len()), inset: (x: 3pt, y: 4pt), align: (x, y) => if y <= 1 { top } else { horizon },
    fill: (x, y) => if y == 0 { rgb("#f1f4f7") },
    [], ..it.measures.map(each => strong(text(8pt, each.label)) + linebreak() + text(6.5pt, muted, each.detail)),
    ..it.rows.enumerate().map(((at, row)) => (box(label(it.row_headings.at(at).replace(" ", "\u{a0}"))), ..row.map(cell => value(cell, at == 0)))).flatten(),
    ..if it.trend_heading != "" {
      (label(it.trend_heading.replace(" ", "\u{a0}")), ..it.trends.map(svg => if svg != "" { image(bytes(svg), format: "svg", width: 18mm) } else { [] }))
    },
  ))
  note(it.note)
})

#let draw-items(it) = {
  grid(columns: (14pt, 1fr, auto), inset: (x, y) => (y: 5pt, left: if x == 2 { 10pt } else { 0pt }), stroke: (bottom: 0.4pt + faint),
    ..it.items.enumerate().map(((at, item)) => (
      strong(str(at + 1)),
      strong(words(item.lead)) + " " + words(item.text),
      align(right, strong(item.amount) + linebreak() + text(7pt, muted, item.detail)),
    )).flatten())
  note(it.note)
}

#let draw-sign-off(it) = {
  block(width: 100%, above: 14pt, stroke: 0.6pt + rule, inset: 7pt, {
    caption("Comments")
    for comment in it.comments { draw-text(comment) }
    v(if it.comments.len() == 0 { 18mm } else { 6mm })
  })
  block(breakable: false, above: 34pt, grid(columns: (1fr, 1fr, 30mm), gutter: 8mm, ..("Prepared by", "Approved by", "Date").map(
    role => block(width: 100%, stroke: (top: 0.6pt + rule), inset: (top: 4pt), text(7.5pt, muted, role)),
  )))
}

#let draw(blocks, level) = for it in blocks {
  if it.kind == "section" {
    heading(level: level, words(it.title) + if it.subtitle != "" { h(8pt) + text(8pt, muted, weight: "regular", words(it.subtitle)) })
    draw(it.blocks, level + 1)
  } else if it.kind == "beside" {
    block(breakable: false, spacing: 14pt,
      grid(columns: (1fr,) * it.blocks.len(), gutter: 4.4mm, ..it.blocks.map(each => draw((each,), level))))
  } else {
    (
      text: draw-text, figures: draw-figures, chart: draw-chart, table: draw-table,
      scorecard: draw-scorecard, items: draw-items, sign_off: draw-sign-off,
    ).at(it.kind)(it)
  }
}

// A page that is a little too long is set smaller. One that would become hard to read runs on instead.
#let on-one-page(body) = context {
  let whole = block(width: text-width, body)
  let share = text-height / measure(whole).height
  if share >= 1 or share < smallest-scale { body } else { align(center, scale(share * 99.5%, reflow: true, align(left, whole))) }
}

#for (at, blocks) in paper.pages.enumerate() {
  pagebreak(weak: true)
  on-one-page({
    if at == 0 {
      block(below: 9pt, text(20pt, weight: "bold", words(paper.title)))
      block(below: 14pt, text(10pt, muted, words(paper.subtitle)))
    }
    draw(blocks, 1)
  })
}
#if paper.appendix.len() > 0 {
  pagebreak(weak: true)
  draw(paper.appendix, 1)
}
