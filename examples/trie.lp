// Turns a word list into a trie whose equal subtrees are one node. Words that begin alike share
// their start, as in any trie, and words that end alike share their end.
// Flags: --arg-bytes - --shared
// Input: tap
// Input: taps
// Input: top
// Input: tops
// Prints: let p = 0 @ Nil in
// Prints: let p1 = (112 @ p @ (115 @ p @ Nil) @ Nil) @ Nil in
// Prints: (116 @ (97 @ p1) @ (111 @ p1) @ Nil) @ Nil

import "std/lists" in
import "std/text" in

// Every pair of a trie is made here, so two with the same fields are one.
let memo pair = lambda a, b. a @ b in

// A trie is a list of edges. An edge is a byte and the trie of what may follow, and 0 ends a word.
let first = lambda word. if isnil word then 0 else !word in

// The words are sorted, so those that start with one byte stand together.
fun after with byte, words =
  if isnil words then Nil
  else if first !words = byte then (if byte then #!words @ after byte #words else Nil)
  else Nil in
fun others with byte, words =
  if isnil words then Nil else if first !words = byte then others byte #words else words in

fun edges with words =
  if isnil words then Nil
  else
    let byte = first !words in
    pair (pair byte (edges (after byte words))) (edges (others byte words)) in

let trie = lambda words. edges (sort order_texts words) in

// This looks at each node once, however many words pass through it.
fun memo count with trie =
  sum (map (lambda edge. if !edge then count #edge else 1) trie) in

lambda text. trie (words text)
