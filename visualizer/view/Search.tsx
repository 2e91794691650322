interface Props {
  label: string;
  value: string;
  onSearch: (text: string) => void;
  onEnter?: () => void;
}

/** The search field in a card's head. */
export function Search({ label, value, onSearch, onEnter }: Props) {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      spellcheck={false}
      value={value}
      onInput={({ currentTarget }) => onSearch(currentTarget.value)}
      onKeyDown={({ key }) => key === "Enter" && onEnter?.()}
    />
  );
}
