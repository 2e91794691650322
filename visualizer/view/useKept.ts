import { useState } from "preact/hooks";

/** Like `useState`, for a choice that outlasts a hot update and a reload of the tab. */
export function useKept<Value>(name: string, initial: Value): [Value, (value: Value) => void] {
  const key = `appcore.visualizer.${name}`;
  const [value, setValue] = useState<Value>(
    () => withStorage((storage) => JSON.parse(storage.getItem(key)!) as Value | null) ?? initial,
  );
  function keep(chosen: Value): void {
    setValue(chosen);
    withStorage((storage) => storage.setItem(key, JSON.stringify(chosen)));
  }
  return [value, keep];
}

/** Where the storage is forbidden or full, a choice lasts only as long as the view. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
