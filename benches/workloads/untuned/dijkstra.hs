{-# LANGUAGE BangPatterns #-}
module Main (main) where

data Heap = Empty | Heap !Int !Int !Int !Heap !Heap
data Trie = Tip | Branch !Bool !Trie !Trie

side :: Int
side = 500

rank :: Heap -> Int
rank Empty = 0
rank (Heap r _ _ _ _) = r

make :: Int -> Int -> Heap -> Heap -> Heap
make c v a b = if rank a < rank b then Heap (rank a + 1) c v b a else Heap (rank b + 1) c v a b

merge :: Heap -> Heap -> Heap
merge Empty b = b
merge a Empty = a
merge a@(Heap _ ac av al ar) b@(Heap _ bc bv bl br)
  | ac > bc = make bc bv bl (merge a br)
  | otherwise = make ac av al (merge ar b)

has :: Int -> Trie -> Bool
has _ Tip = False
has k (Branch here a b) = if k == 0 then here else has (k `quot` 2) (if odd k then b else a)

add :: Int -> Trie -> Trie
add k Tip = add k (Branch False Tip Tip)
add k (Branch here a b)
  | k == 0 = Branch True a b
  | odd k = Branch here a (add (k `quot` 2) b)
  | otherwise = Branch here (add (k `quot` 2) a) b

offer :: Bool -> Int -> Int -> Heap -> Heap
offer allowed c v h = if allowed then merge (make (c + 1 + v * v `rem` 1009 `rem` 17) v Empty Empty) h else h

search :: Heap -> Trie -> Int -> Int
search Empty !_ !total = total
search (Heap _ c v l r) seen total
  | has v seen = search rest seen total
  | otherwise = search everywhere (add v seen) ((total + c * (v `rem` 7)) `rem` 1000000007)
  where
    rest = merge l r
    across = offer (v `rem` side > 0) c (v - 1) (offer (v `rem` side < side - 1) c (v + 1) rest)
    everywhere = offer (v `quot` side > 0) c (v - side) (offer (v `quot` side < side - 1) c (v + side) across)

main :: IO ()
main = print (search (make 0 0 Empty Empty) Tip 0)
