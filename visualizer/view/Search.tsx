interface Props {
  label: string;
  value: string;
  onSearch: (text: string) => void;
}

/** The search field in a card's head. */
export function Search({ label, value, onSearch }: Props) {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      spellcheck={false}
      value={value}
      onInput={({ currentTarget }) => onSearch(currentTarget.value)}
    />
  );
}
