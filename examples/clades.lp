// Reads a tree in JSON, and gives each branch's name with the number of species under it.
// Flags: --arg-json - --print bytes
// Input: {"name": "all", "children": [{"name": "a", "species": 2}, {"name": "b", "species": 3}]}
// Prints: [{"name":"all","species":5},{"name":"a","species":2},{"name":"b","species":3}]

import "std/json" in
import "std/lists" in

// A member that is missing is `null`, whose content is `Nil`.
let children = lambda clade. content (field "children" clade) in

fun memo species with clade =
  if isnil (children clade) then content (field "species" clade)
  else sum (map species (children clade)) in

let row = lambda clade.
  object (("name" @ field "name" clade) @ ("species" @ integer (species clade)) @ Nil) in

fun rows with clade, rest = row clade @ fold_right rows rest (children clade) in

lambda tree. encode (array (rows tree Nil))
