// The programs in the menu. The first greets a new visitor, so it has no argument to outlast its text.

import binary from "../../examples/binary.lat";
import calculator from "../../examples/calculator.lp";
import flatten from "../../examples/flatten.robin";
import gcd from "../../examples/gcd.lam";
import parity from "../../examples/parity.ombra";
import pascal from "../../examples/pascal.ulc";
import primes from "../../examples/primes.lp";
import fibs from "../examples/fibs.lp";
import insertion from "../examples/insertion.lamp";
import mean from "../examples/mean.lp";
import paths from "../examples/paths.lp";
import sharing from "../examples/sharing.lp";
import sum from "../examples/sum.lp";
import threeWays from "../examples/three-ways.lp";
import type { Settings } from "./settings";

export const EXAMPLES: [string, Partial<Settings>][] = [
  ["Strict, lazy and by name", { text: threeWays, view: "compare" }],
  ["A sum: how its cost grows", { text: sum, view: "compare", sizes: "25..800", argument: "4" }],
  ["Sharing, step by step", { text: sharing, view: "steps", strategy: "lazy" }],
  ["An endless list, in pictures", { text: fibs, view: "pictures", strategy: "lazy", flags: "--take 5" }],
  ["A leak and its mend", { text: mean, view: "profile", kind: "mend", strategy: "lazy" }],
  ["Where the time goes", { text: paths, view: "profile", kind: "memo" }],
  [
    "The head of a sorted list",
    { text: insertion, language: "lamp", view: "compare", kind: "two", sizes: "32..1024", argument: "3" },
  ],
  ["Primes", { text: primes }],
  ["A calculator with input", { text: calculator, argument: "8", flags: "--io bytes", input: "2 * (17 + 1)\n" }],
  ["Church numerals", { text: gcd, language: "lam" }],
  ["Two times two, in bits", { text: "01000110100000011100111010\n", language: "blc" }],
  ["Binary numbers as trees", { text: binary, language: "lat" }],
  ["Tree rotations", { text: flatten, language: "robin" }],
  ["Parity, with types", { text: parity, language: "ombra", flags: "--typed" }],
  ["Pascal's triangle", { text: pascal, language: "ulc", flags: "--deep" }],
];
