interface Props<Value extends string> {
  label: string;
  /** For each value, the word on its button and a longer explanation. */
  options: Record<Value, readonly [word: string, explanation: string]>;
  value: Value | undefined;
  onChoose: (value: Value) => void;
}

/** A row of buttons in a card's head, of which at most one is pressed. */
export function Choice<Value extends string>({ label, options, value, onChoose }: Props<Value>) {
  return (
    <div class="choice" role="group" aria-label={label}>
      {(Object.keys(options) as Value[]).map((option) => (
        <button
          key={option}
          title={options[option][1]}
          aria-pressed={option === value}
          onClick={() => onChoose(option)}
        >
          {options[option][0]}
        </button>
      ))}
    </div>
  );
}
