const PATHS = {
  expand: "M9.5 2.5h4v4M13.5 2.5l-4 4M6.5 13.5h-4v-4M2.5 13.5l4-4",
  shrink: "M13.5 6.5h-4v-4M9.5 6.5l4-4M2.5 9.5h4v4M6.5 9.5l-4 4",
  close: "M4 4l8 8M12 4l-8 8",
  top: "M3 2.5h10M8 13.5v-8M4.5 9L8 5.5L11.5 9",
  bottom: "M3 13.5h10M8 2.5v8M4.5 7L8 10.5L11.5 7",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M2.5 6V3h3M13.5 6V3h-3M2.5 10v3h3M13.5 10v3h-3",
  theme: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2v12M9.4 2.5v11M10.8 3v10M12.2 4v8",
};

interface Props {
  icon: keyof typeof PATHS;
  label: string;
  onClick: () => void;
}

/** A button that shows only an icon. */
export function IconButton({ icon, label, onClick }: Props) {
  return (
    <button class="icon" aria-label={label} title={label} onClick={onClick}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={PATHS[icon]} />
      </svg>
    </button>
  );
}
