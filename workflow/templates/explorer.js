// The report's interactive plots. workflow/report/explorer.py describes the data.
(function () {
  "use strict";

  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const columns = data.columns;
  const controls = document.getElementById("explorer-controls");
  const plot = document.getElementById("explorer-plot");

  const COLOURS = ["#0072B2", "#009E73", "#CC79A7", "#555555", "#E69F00"]; // Okabe–Ito, with red left for the limits
  const HUES = [70, 320]; // degrees: more curves than that are spread over these, which leave out red too
  const LIMIT_COLOUR = "#D55E00";
  const DASHES = ["solid", "dash", "dot", "dashdot"];
  const COMMON = ["freq_ghz", "theta_deg", "azimuth_deg"]; // the coordinates that are not variables of a sweep
  const SEVERAL = "several values"; // it has a space, so that no state has this name
  const NONE = "none";
  const PHASE_WRAP = 200; // degrees: a larger step between two points is a wrap at ±180°
  const LEAST_GAP = 0.1; // as the logarithm of a ratio of frequencies
  const STEPS_IN_A_GAP = 8; // times a curve's usual step
  const MOST_MARKED_POINTS = 12;
  const WIDEST_RANGE = 60; // dB: a deep null would otherwise flatten the rest of the curve
  const BELOW_LIMIT = 5; // dB that an axis still reaches below its lowest limit
  const HEADROOM = 2; // dB above the highest level
  const ROUND_ANGLE = 5; // degrees: these angles have curves over the whole span
  const HEIGHTS = [510, 670]; // pixels, of one plot and of two

  const distinct = (values) => [...new Set(values)].sort((a, b) => (a < b ? -1 : 1));
  const allRows = columns.pol.map((_, row) => row);
  const polarizations = distinct(columns.pol);
  const states = data.states.length ? data.states : [""];
  const stateOf = (row) => (data.states.length ? columns.state[row] : "");
  const varying = data.coordinates.filter((coordinate) => distinct(columns[coordinate.heading]).length > 1);
  const axes = varying.length ? varying : data.coordinates.slice(0, 1);
  const quantityOf = (heading) => data.quantities.find((quantity) => quantity.heading === heading);
  const withUnit = (value, unit) => `${+value.toPrecision(6)}${unit && unit !== "°" ? " " : ""}${unit}`;

  // What the reader has chosen: the x axis, two quantities, the polarization, the state and each other coordinate.
  const hasLimit = (heading) => data.limits.some((limit) => limit.quantity === heading);
  const first = data.quantities[0].heading;
  const second = data.quantities.slice(1).find(({ heading, unit }) => unit === "°" || hasLimit(heading));
  const chosen = {
    against: (axes.find(({ heading }) => heading === data.against) || axes[0]).heading,
    upper: first,
    lower: second ? second.heading : NONE,
    pol: SEVERAL,
    state: SEVERAL,
    values: {},
  };

  const others = () => varying.filter(({ heading }) => heading !== chosen.against);

  // The values of a coordinate at which there is a curve. Some were solved at only one point along the x axis.
  function valuesWithCurves(heading) {
    const along = new Map();
    for (const row of allRows) {
      const value = columns[heading][row];
      along.set(value, (along.get(value) || new Set()).add(columns[chosen.against][row]));
    }
    const withCurves = [...along.keys()].filter((value) => along.get(value).size > 1);
    return distinct(withCurves.length ? withCurves : [...along.keys()]);
  }

  function chooseUsualValues() {
    chosen.values = {};
    for (const { heading } of others()) {
      const values = valuesWithCurves(heading);
      const start = data.start[heading];
      const hasSeveralStates = states.length > 1 && chosen.state === SEVERAL;
      if (start === undefined && !hasSeveralStates && !Object.values(chosen.values).includes(SEVERAL)) {
        chosen.values[heading] = SEVERAL;
      } else {
        const wanted = start === undefined ? values[COMMON.includes(heading) ? 0 : values.length >> 1] : start;
        chosen.values[heading] = values.reduce((a, b) => (Math.abs(b - wanted) < Math.abs(a - wanted) ? b : a));
      }
    }
  }

  // A few values, evenly spread. Angles are taken from the round ones, and those at which a limit ends.
  function aFew(heading) {
    const values = valuesWithCurves(heading);
    const isNamed = (value) => data.limits.some((limit) => (limit[heading] || []).includes(value));
    const round = values.filter((value) => heading !== "theta_deg" || value % ROUND_ANGLE === 0 || isNamed(value));
    const pool = round.length > 1 ? round : values;
    const count = Math.min(pool.length, COLOURS.length - 1);
    return distinct(Array.from({ length: count }, (_, n) => pool[Math.round((n * (pool.length - 1)) / (count - 1 || 1))]));
  }

  function addMenu(name, label, options, value, choose) {
    const menu = document.createElement("select");
    menu.name = name;
    options.forEach(([option, text]) => menu.add(new Option(text, option, false, option === value)));
    menu.addEventListener("change", () => {
      choose(options[menu.selectedIndex][0]);
      showControls();
      controls.querySelector(`select[name="${name}"]`).focus();
      draw();
    });
    const field = document.createElement("label");
    field.append(label, menu);
    controls.append(field);
  }

  function showControls() {
    controls.replaceChildren();
    const quantities = data.quantities.map(({ heading, label }) => [heading, label]);
    addMenu("upper", "Upper plot", quantities, chosen.upper, (value) => (chosen.upper = value));
    addMenu("lower", "Lower plot", [[NONE, "none"], ...quantities], chosen.lower, (value) => (chosen.lower = value));
    if (axes.length > 1) {
      addMenu("against", "Against", axes.map(({ heading, name }) => [heading, name]), chosen.against, (value) => {
        chosen.against = value;
        chooseUsualValues();
      });
    }
    for (const { heading, name, unit } of others()) {
      const options = [[SEVERAL, "several"], ...valuesWithCurves(heading).map((value) => [value, withUnit(value, unit)])];
      addMenu(`at-${heading}`, name, options, chosen.values[heading], (value) => (chosen.values[heading] = value));
    }
    if (polarizations.length > 1) {
      const options = [[SEVERAL, "all"], ...polarizations.map((pol) => [pol, pol])];
      addMenu("pol", "Polarization", options, chosen.pol, (value) => (chosen.pol = value));
    }
    if (states.length > 1) {
      const options = [[SEVERAL, "all"], ...states.map((state) => [state, state])];
      addMenu("state", "State", options, chosen.state, (value) => (chosen.state = value));
    }
  }

  function colour(n, count) {
    if (count <= COLOURS.length) {
      return COLOURS[n];
    }
    return `hsl(${Math.round(HUES[0] + ((HUES[1] - HUES[0]) * n) / (count - 1))}, 70%, ${n % 2 ? 55 : 33}%)`;
  }

  // Each curve has its rows in order along the x axis, and `at`, its value of each other coordinate.
  function curves() {
    let places = [{}];
    for (const { heading } of others()) {
      const values = chosen.values[heading] === SEVERAL ? aFew(heading) : [chosen.values[heading]];
      places = places.flatMap((place) => values.map((value) => ({ ...place, [heading]: value })));
    }
    const x = columns[chosen.against];
    const cases = (chosen.state === SEVERAL ? states : [chosen.state]).flatMap((state) => places.map((at) => ({ state, at })));
    return (chosen.pol === SEVERAL ? polarizations : [chosen.pol]).flatMap((pol) =>
      cases.map(({ state, at }, n) => {
        const isOnIt = (row) =>
          columns.pol[row] === pol && stateOf(row) === state && Object.keys(at).every((key) => columns[key][row] === at[key]);
        const words = others().map(({ heading, name, unit }) => {
          const needsName = !["freq_ghz", "theta_deg"].includes(heading);
          return (needsName ? `${COMMON.includes(heading) ? name.toLowerCase() : name} ` : "") + withUnit(at[heading], unit);
        });
        return {
          pol,
          state,
          at,
          rows: allRows.filter(isOnIt).sort((a, b) => x[a] - x[b]),
          name: [pol, ...(state ? [`state ${state}`] : []), ...words].join(", "),
          line: { color: colour(n, cases.length), dash: DASHES[polarizations.indexOf(pol)], width: 1.8 },
        };
      }),
    );
  }

  // Between distant bands, only the round angles were solved. No line is drawn across such a gap.
  function rowsAfterGaps(rows) {
    const ratios = rows.slice(1).map((row, n) => Math.log(columns.freq_ghz[row] / columns.freq_ghz[rows[n]]));
    const usual = [...ratios].sort((a, b) => a - b)[ratios.length >> 1];
    return new Set(rows.slice(1).filter((_, n) => ratios[n] > Math.max(LEAST_GAP, STEPS_IN_A_GAP * usual)));
  }

  function curveTrace(curve, heading, yaxis, isInLegend) {
    const trace = { x: [], y: [], customdata: [] };
    const isPhase = quantityOf(heading).unit === "°";
    const afterGaps = rowsAfterGaps(curve.rows);
    for (const row of curve.rows) {
      const [y, last] = [columns[heading][row], trace.y[trace.y.length - 1]];
      const isWrap = isPhase && y !== null && typeof last === "number" && Math.abs(y - last) > PHASE_WRAP;
      if (isWrap || afterGaps.has(row)) {
        Object.values(trace).forEach((values) => values.push(null));
      }
      trace.x.push(columns[chosen.against][row]);
      trace.y.push(y);
      trace.customdata.push(columns.error[row]);
    }
    return {
      ...trace,
      yaxis,
      name: curve.name,
      legendgroup: curve.name,
      showlegend: isInLegend,
      mode: trace.y.filter((y) => y !== null).length > MOST_MARKED_POINTS ? "lines" : "lines+markers",
      line: curve.line,
      hovertemplate: `${curve.name}: <b>%{y:.4~r}</b> (error in r and t: %{customdata:.2~r})<extra></extra>`,
    };
  }

  // A limit is drawn over its own range, if it holds for any curve that is shown.
  function limitTraces(shown, heading, yaxis) {
    const holdsFor = (limit, curve) =>
      limit.pol === curve.pol &&
      (!limit.states || !limit.states.length || limit.states.includes(curve.state)) &&
      Object.entries(curve.at).every(([key, at]) => limit[key][0] <= at && at <= limit[key][1]);
    return data.limits
      .filter((limit) => limit.quantity === heading && shown.some((curve) => holdsFor(limit, curve)))
      .map((limit) => ({
        x: limit[chosen.against],
        y: [limit.bound, limit.bound],
        yaxis,
        name: "limit",
        showlegend: false,
        mode: "lines+markers",
        line: { color: LIMIT_COLOUR, width: 3 },
        marker: { symbol: limit.is_upper ? "triangle-down" : "triangle-up", size: 10 },
        hoverinfo: "skip",
      }));
  }

  function yAxis(heading, traces, domain) {
    const axis = { title: { text: quantityOf(heading).label }, domain, zeroline: false, exponentformat: "none", automargin: true };
    const values = distinct(traces.flatMap((trace) => trace.y).filter((y) => y !== null));
    const [lowest, highest] = [values[0], values[values.length - 1]];
    if (quantityOf(heading).unit === "dB" && highest <= 1 && highest - lowest > WIDEST_RANGE) {
      const limits = traces.filter((trace) => trace.name === "limit").map((trace) => trace.y[0] - BELOW_LIMIT);
      axis.range = [Math.min(highest - WIDEST_RANGE, ...limits), highest + HEADROOM];
    }
    return axis;
  }

  function draw() {
    const shown = curves().filter((curve) => curve.rows.length);
    const { name, unit } = axes.find(({ heading }) => heading === chosen.against);
    const panels = chosen.lower === NONE ? [chosen.upper] : [chosen.upper, chosen.lower];
    const domains = panels.length > 1 ? [[0.53, 1], [0, 0.47]] : [[0, 1]];
    const layout = {
      height: HEIGHTS[panels.length - 1],
      margin: { l: 70, r: 10, t: 40, b: 50 },
      font: { family: "system-ui, sans-serif", size: 13 },
      hovermode: "x unified",
      showlegend: true,
      legend: { orientation: "h", y: 1.01, yanchor: "bottom" },
      modebar: { orientation: "v" },
      xaxis: { title: { text: unit ? `${name} (${unit})` : name }, anchor: panels.length > 1 ? "y2" : "y", zeroline: false },
    };
    const traces = panels.flatMap((heading, n) => {
      const axis = n ? "y2" : "y";
      const own = [...shown.map((curve) => curveTrace(curve, heading, axis, !n)), ...limitTraces(shown, heading, axis)];
      layout[n ? "yaxis2" : "yaxis"] = yAxis(heading, own, domains[n]);
      return own;
    });
    // The button that sends a chart to Plotly's own service is left out, so that a design never leaves the page.
    const buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
    Plotly.newPlot(plot, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons });
  }

  chooseUsualValues();
  showControls();
  draw();
})();
