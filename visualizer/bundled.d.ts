/** The page's script, which the build hands over as text. */
declare module "virtual:page-script" {
  const script: string;
  export default script;
}

declare module "*.css" {
  const text: string;
  export default text;
}
