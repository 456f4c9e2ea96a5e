import { useDeferredValue, useMemo, useRef, useState } from "react";
import { UNITS, longest, split } from "./sentences.mjs";

/** @import { Unit } from "./sentences.mjs" */

/** @type {(amount: number, plural: string) => string} */
const counted = (amount, plural) => `${amount} ${amount === 1 ? plural.slice(0, -1) : plural}`;

/** @param {{ name: string, firstUnit: Unit, count: number }} props */
export function Finder({ name, firstUnit, count }) {
  const [text, setText] = useState("");
  const [unit, setUnit] = useState(firstUnit);
  const input = useRef(/** @type {HTMLTextAreaElement | null} */ (null));

  // Typing stays quick when a whole book has been pasted.
  const settled = useDeferredValue(text);
  const sentences = useMemo(() => split(settled), [settled]);
  const found = useMemo(() => longest(sentences, unit, count), [sentences, unit, count]);

  function clear() {
    setText("");
    input.current?.focus();
  }

  return (
    <>
      <h1>{name}</h1>
      <label htmlFor="text">Paste your text</label>
      <textarea
        id="text"
        ref={input}
        rows={10}
        value={text}
        onChange={(event) => setText(event.target.value)}
      />
      <div className="controls">
        <fieldset>
          <legend>Measure in</legend>
          {UNITS.map((choice) => (
            <label key={choice}>
              <input
                type="radio"
                name="unit"
                checked={choice === unit}
                onChange={() => setUnit(choice)}
              />
              {choice}
            </label>
          ))}
        </fieldset>
        <button type="button" onClick={clear} disabled={text === ""}>
          Clear
        </button>
      </div>
      <p role="status">
        {found.length === 0
          ? "No sentences yet."
          : `The longest ${found.length} of ${counted(sentences.length, "sentences")}:`}
      </p>
      <ol>
        {found.map(({ sentence, length, rank }, index) => (
          <li key={index} value={rank}>
            {sentence} <small>{counted(length, unit)}</small>
          </li>
        ))}
      </ol>
    </>
  );
}
