// The languages, and what the editor needs in order to colour them.

import { StreamLanguage } from "@codemirror/language";

interface Language {
  title: string;
  comment: string;
  keywords: string;
}

const LAT = { comment: "//", keywords: "let rec and in if then else end fix Y nil" };
const LP = "let in fun rec and with if then else lambda fix Nil";

/** By their file extensions. */
export const LANGUAGES: Record<string, Language> = {
  lp: { title: "λ+", comment: "//", keywords: `${LP} isnil` },
  lamp: { title: "λ+ with match", comment: "//", keywords: `${LP} is match end true false` },
  lam: { title: "Pure λ-calculus", comment: "--", keywords: "let in" },
  blc: { title: "Binary λ-calculus", comment: "--", keywords: "" },
  lat: { title: "Lambdas and Trees", ...LAT },
  robin: { title: "Robin's trees", ...LAT },
  ombra: { title: "Ombra", comment: "//", keywords: "let rec and in if If then else true false" },
  ulc: {
    title: "Extended λ-calculus",
    comment: "//",
    keywords: "let rec and in if fix true false nil cons head tail isnil",
  },
};

export function grammar(extension: string): StreamLanguage<unknown> {
  const { comment, keywords } = LANGUAGES[extension];
  const reserved = new Set(`import memo ${keywords}`.split(" "));
  return StreamLanguage.define({
    languageData: { commentTokens: { line: comment } },
    token(stream) {
      if (stream.match(comment)) {
        stream.skipToEnd();
        return "comment";
      }
      if (stream.match(/^"(\\.|[^"\\])*"?/)) return "string";
      if (stream.match(/^\d+/)) return "number";
      if (stream.match(/^[λ\\]/)) return "keyword";
      if (stream.match(/^[\p{L}_][\p{L}\d_']*/u)) return reserved.has(stream.current()) ? "keyword" : null;
      return /[-+*/%<>=@!#:|~&]/.test(stream.next() ?? "") ? "operator" : null;
    },
  });
}
