// The build reads a program that is imported as its text.

declare module "*.lp" { const text: string; export default text; }
declare module "*.lamp" { const text: string; export default text; }
declare module "*.lam" { const text: string; export default text; }
declare module "*.lat" { const text: string; export default text; }
declare module "*.robin" { const text: string; export default text; }
declare module "*.ombra" { const text: string; export default text; }
declare module "*.ulc" { const text: string; export default text; }
