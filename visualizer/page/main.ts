import { h, render } from "preact";
import { Recording } from "../model/Recording.js";
import { adoptStyles } from "../view/adoptStyles.js";
import { View } from "../view/View.js";
import { fetchExplanation, followStream } from "./connection.js";

const recording = new Recording(fetchExplanation);

function showTitle(): void {
  const { root } = recording;
  if (root) document.title = `${root.state} · ${root.name} · appcore`;
}

adoptStyles(document);
render(h(View, { recording, onDraw: showTitle }), document.querySelector("main")!);
followStream(recording);
