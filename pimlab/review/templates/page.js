const plotConfig = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
};

function drawFigures() {
  const drawn = [...document.querySelectorAll("script.figure")].map((source) => {
    const figure = JSON.parse(source.textContent);
    // With a constant uirevision, a redraw keeps the reader's zoom and hidden traces.
    const layout = { template: { layout: baseLayout }, uirevision: 1, ...figure.layout };
    const plot = source.previousElementSibling;
    plot.style.height = `${layout.height ?? 420}px`;
    return Plotly.react(plot, figure.data, layout, plotConfig);
  });
  return Promise.all(drawn).then(() => (document.body.dataset.drawn = "true"));
}

drawFigures();
