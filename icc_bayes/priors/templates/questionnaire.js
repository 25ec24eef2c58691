"use strict";
(function () {
  const byId = (id) => document.getElementById(id);
  const page = byId("page");
  const words = JSON.parse(atob(page.dataset.settings.replace(/-/g, "+").replace(/_/g, "/")));
  const pictures = JSON.parse(page.dataset.pictures);
  const widths = pictures.ranges.map((range) => range[1] - range[0]);
  const screens = Array.from(document.querySelectorAll(".screen"));
  const isPercent = page.dataset.suffix === "%";
  const [floor, ceiling] = pictures.bounds;
  const NAMES = { best: "Best guess", narrowest: "Narrowest", widest: "Widest" };
  let current = 0;

  // Numbers

  const tidy = (value) => Number(value.toPrecision(12));
  const said = (value) => tidy(value) + (isPercent ? "%" : "");
  const shown = (value) => said(Number(value.toFixed(pictures.decimals)));
  const between = (range, format) => format(range[0]) + " to " + format(range[1]);
  const widthOf = (range) => tidy(range[1] - range[0]);

  function numberIn(input) {
    let text = input.value.replace(/[\s%]/g, "").replace("\u2212", "-");
    const hasThousands = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(text);
    text = hasThousands ? text.replace(/,/g, "") : text.replace(",", ".");
    return /^-?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : NaN;
  }

  const rangeOf = (name) => [numberIn(byId(name + "-low")), numberIn(byId(name + "-high"))];

  // The row of a table that has this width, between the two nearest.
  function rowAt(table, width) {
    const above = widths.findIndex((each) => each >= width);
    if (above <= 0) return table[above === 0 ? 0 : table.length - 1];
    const share = (width - widths[above - 1]) / (widths[above] - widths[above - 1]);
    return table[above].map((value, at) => share * value + (1 - share) * table[above - 1][at]);
  }

  // Checks

  function problemOnItsOwn(range) {
    const [low, high] = range;
    if (isNaN(low) || isNaN(high)) return "Please put a number in each box.";
    if (low >= high) return "Please put the lower figure first, and a higher one after it.";
    if (floor !== null && low < floor) return "The figure cannot be below " + said(floor) + ".";
    if (ceiling !== null && high > ceiling) return "The figure cannot be above " + said(ceiling) + ".";
    if (low > pictures.overall || high < pictures.overall) {
      return "The overall figure is " + said(pictures.overall) + ", so some " + words.clusters + " must lie on each " +
        "side of it. Please give a range that includes it. If you doubt that figure, you can tell us at the end.";
    }
    if (widthOf(range) > widths[widths.length - 1]) {
      return "That is further apart than is possible here. The widest range is about " +
        between(pictures.ranges[widths.length - 1], shown) + ".";
    }
    return "";
  }

  function problemWith(name) {
    const range = rangeOf(name), best = rangeOf("best"), own = problemOnItsOwn(range);
    const guess = "your best guess, " + between(best, said);
    if (own) return own;
    if (name === "best" && widthOf(range) <= pictures.chance) {
      return "Even identical " + words.clusters + " would run from about " + between(pictures.ranges[0], shown) +
        " in such an audit, just by luck. Please give a wider range than that.";
    }
    if (name === "narrowest" && (range[0] < best[0] || range[1] > best[1] || widthOf(range) >= widthOf(best))) {
      return "This should be narrower than " + guess + ", and inside it. Please change it, or go back and change that.";
    }
    if (name === "widest" && (range[0] > best[0] || range[1] < best[1] || widthOf(range) <= widthOf(best))) {
      return "This should be wider than " + guess + ", and include it. Please change it, or go back and change that.";
    }
    return "";
  }

  function report(id, inputs, problem) {
    byId(id).textContent = problem;
    inputs.forEach((input) => input.setAttribute("aria-invalid", String(Boolean(problem))));
    return !problem;
  }

  // Pictures

  function shape(parent, tag, attributes, text) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.keys(attributes).forEach((name) => element.setAttribute(name, attributes[name]));
    element.textContent = text || "";
    parent.appendChild(element);
    return element;
  }

  // One scale for all the pictures on a screen, so that they can be compared.
  function scaleFor(rows) {
    const values = [].concat(...pictures.explained, ...rows);
    const least = floor === null ? Math.min(...values) : floor, most = Math.max(...values);
    const rough = (most - least) / 4, power = Math.pow(10, Math.floor(Math.log10(rough)));
    const step = power * [1, 2, 2.5, 5, 10].find((each) => each * power >= rough);
    const first = Math.floor(least / step - (floor === null ? 0.1 : 0)), last = Math.ceil(most / step - 1e-9);
    return Array.from({ length: last - first + 1 }, (_, at) => tidy((first + at) * step));
  }

  function draw(id, values, ticks, width) {
    const holder = byId(id), height = width > 250 ? 150 : 125, top = 8, bottom = height - 8;
    const left = 8 + 7.5 * Math.max(...ticks.map((tick) => said(tick).length)), each = (width - left) / 20;
    const y = (value) => bottom - (bottom - top) * (value - ticks[0]) / (ticks[ticks.length - 1] - ticks[0]);
    const label = values.length ? "20 " + words.clusters + ", from " + between([values[0], values[19]], shown) : "No bars yet";
    holder.textContent = "";
    const svg = shape(holder, "svg", { viewBox: "0 0 " + width + " " + height, role: "img", "aria-label": label });
    ticks.forEach((tick) => {
      shape(svg, "line", { class: "rule", x1: left, x2: width, y1: y(tick), y2: y(tick) });
      shape(svg, "text", { x: left - 4, y: y(tick) + 4, "text-anchor": "end" }, said(tick));
    });
    values.forEach((value, at) => {
      const bar = { x: left + each * (at + 0.1), width: 0.8 * each, y: y(value), height: bottom - y(value) };
      shape(svg, "rect", Object.assign(bar, { class: at < 2 || at > 17 ? "aside" : "middle" }));
    });
    shape(svg, "line", { class: "overall", x1: left, x2: width, y1: y(pictures.overall), y2: y(pictures.overall) });
  }

  const clustersFor = (name) => rowAt(pictures.clusters, widthOf(rangeOf(name)));

  function redraw(name) {
    const range = rangeOf(name), canDraw = !problemOnItsOwn(range), values = canDraw ? clustersFor(name) : [];
    let caption = "The 20 " + words.clusters + " will appear here as you type.";
    if (canDraw) {
      const drawn = rowAt(pictures.ranges, widthOf(range));
      caption = "The lowest of the 20 would be near " + shown(values[0]) + " and the highest near " + shown(values[19]) + ".";
      if (widthOf(range) <= pictures.chance) {
        caption = "Luck alone would spread them this far, so the picture gets no narrower.";
      } else if (Math.abs(drawn[0] - range[0]) > 0.1 * widthOf(range)) {
        caption = "Your range sits to one side of the overall figure. We use its width, so the darker bars run from " +
          "about " + between(drawn, shown) + ".";
      }
    }
    draw(name + "-picture", values, scaleFor([values]), 400);
    byId(name + "-caption").textContent = caption + " The dashed line is the overall figure, " + said(pictures.overall) + ".";
  }

  function drawReview() {
    const ticks = scaleFor(Object.keys(NAMES).map(clustersFor));
    Object.keys(NAMES).forEach((name) => {
      draw(name + "-review", clustersFor(name), ticks, 150);
      byId(name + "-summary").textContent = NAMES[name] + "\n" + between(rangeOf(name), said);
    });
  }

  // The line that is sent back

  function crc32(text) {
    let crc = -1;
    for (let at = 0; at < text.length; at++) {
      crc ^= text.charCodeAt(at);
      for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    }
    return ("0000000" + (~crc >>> 0).toString(16)).slice(-8);
  }

  function answerLine() {
    const answers = { questionnaire: words, date: new Date().toISOString().slice(0, 10) };
    ["name", "background", "reasons"].forEach((id) => (answers[id] = byId(id).value));
    Object.keys(NAMES).forEach((name) => (answers[name] = rangeOf(name)));
    const escaped = (character) => "\\u" + ("000" + character.charCodeAt(0).toString(16)).slice(-4);
    const ascii = JSON.stringify(answers).replace(/[^ -~]/g, escaped);
    const payload = btoa(ascii).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");
    return "ICC-ANSWERS:1:" + payload + ":" + crc32(payload);
  }

  function save() {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([byId("line").value + "\n"], { type: "text/plain" }));
    link.download = ("answers " + byId("name").value).replace(/[^A-Za-z0-9]+/g, "-").slice(0, 50).replace(/-$/, "") + ".txt";
    page.appendChild(link).click();
    link.remove();
    byId("done").textContent = "Look for " + link.download + " in your downloads, and attach it to an email.";
  }

  function copy() {
    byId("line").select();
    byId("done").textContent = document.execCommand("copy") // the newer clipboard call is refused for a local file
      ? "Copied. Now paste it into an email. It will look like a jumble of letters, which is as it should be."
      : "This browser would not copy it. Please copy the text in the box below.";
    byId("copy").focus();
  }

  // Moving between the screens

  function show(number) {
    const screen = screens[(current = number)];
    screens.forEach((each) => (each.hidden = each !== screen));
    screen.querySelectorAll(".reminder").forEach((reminder) => {
      reminder.textContent = "Your best guess was " + between(rangeOf("best"), said) + ".";
    });
    if (screen.dataset.question) redraw(screen.dataset.question);
    if (screen.id === "review") drawReview();
    if (screen.id === "send") {
      byId("line").value = answerLine();
      byId("done").textContent = "";
    }
    screen.querySelector("h1, h2").focus();
    window.scrollTo(0, 0);
  }

  function mayLeave(screen) {
    const name = screen.dataset.question;
    if (name) return report(name + "-problem", screen.querySelectorAll("input"), problemWith(name));
    if (screen.id !== "review") return screen.id !== "send";
    return report("name-problem", [byId("name")], byId("name").value.trim() ? "" : "Please give your name or initials.");
  }

  screens.forEach((screen) => {
    const name = screen.dataset.question;
    screen.addEventListener("submit", (event) => {
      event.preventDefault();
      if (name && document.activeElement === byId(name + "-low") && !byId(name + "-high").value) {
        byId(name + "-high").focus(); // a phone's keypad has no Tab
      } else if (mayLeave(screen)) {
        show(current + 1);
      } else if (screen.id !== "send") {
        screen.querySelector("input").focus();
      }
    });
    screen.addEventListener("input", () => {
      if (screen.querySelector(".problem:not(:empty)")) mayLeave(screen);
      if (name) redraw(name);
    });
    screen.querySelectorAll(".back").forEach((button) => button.addEventListener("click", () => show(current - 1)));
  });
  byId("save").addEventListener("click", save);
  byId("copy").addEventListener("click", copy);
  ["alike", "apart"].forEach((name, at) => draw(name + "-picture", pictures.explained[at], scaleFor([]), 200));
  byId("no-script").hidden = true;
  page.className = "running";
  show(0);
})();
