// Saves the figures, and highlights one agent or strategy in all of them.
"use strict";

const { settings, series } = JSON.parse(document.getElementById("data").textContent);

function save(name, type, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// The apostrophe keeps a spreadsheet from taking a name for a formula.
function csvText(text) {
  const inert = /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

// A row per point. A series leaves the columns that it does not have empty.
function csv(all) {
  const names = [...new Set(all.flatMap(({ columns }) => columns.map(([name]) => name)))];
  const hasPanels = all.some(({ panel }) => panel !== "");
  const lead = (panel, name) => (hasPanels ? [panel, name] : [name]).map(csvText);
  const lines = [[...lead("panel", "series"), ...names.map(csvText)].join(",")];
  for (const { panel, name, columns } of all) {
    const values = new Map(columns);
    const start = lead(panel, name);
    for (let row = 0; row < columns[0][1].length; row++) {
      lines.push([...start, ...names.map((column) => values.get(column)?.[row] ?? "")].join(","));
    }
  }
  // Excel needs the byte-order mark to read UTF-8.
  return `\ufeff${lines.join("\n")}\n`;
}

for (const figure of document.querySelectorAll("figure")) {
  figure.querySelector('[data-save="svg"]').addEventListener("click", () => {
    const svg = new XMLSerializer().serializeToString(figure.querySelector("svg"));
    save(`${figure.id}.svg`, "image/svg+xml", svg);
  });
  figure.querySelector('[data-save="csv"]').addEventListener("click", () => {
    save(`${figure.id}.csv`, "text/csv", csv(series[figure.dataset.series ?? figure.id]));
  });
}

function offerHighlights(choices) {
  const dimming = document.head.appendChild(document.createElement("style"));
  const buttons = choices.map(({ name, colour }) => {
    const button = document.createElement("button");
    button.appendChild(document.createElement("i")).style.background = colour;
    button.append(name);
    button.title = `Highlight ${name} in all figures`;
    button.ariaPressed = false;
    button.addEventListener("click", () => {
      const chosen = button.ariaPressed !== "true";
      buttons.forEach((other) => (other.ariaPressed = chosen && other === button));
      const others = choices
        .filter((choice) => choice.colour !== colour)
        .map((choice) => `svg [stroke="${choice.colour}"], svg [fill="${choice.colour}"]`);
      dimming.textContent = chosen ? `${others.join(",")} { opacity: 0.07; }` : "";
    });
    return button;
  });
  document.getElementById("highlights").append(...buttons);
}

if (settings.highlights?.length > 1) offerHighlights(settings.highlights);
