module Main (main) where

import Data.List (foldl')

insertions :: Int -> [Int] -> [[Int]]
insertions x l = (x : l) : case l of
  [] -> []
  y : ys -> map (y :) (insertions x ys)

permutations :: [Int] -> [[Int]]
permutations [] = [[]]
permutations (x : xs) = concat (map (insertions x) (permutations xs))

score :: [Int] -> Int
score p = foldl' (+) 0 (zipWith (*) p (tail p))

main :: IO ()
main = print (foldl' (+) 0 (filter (\s -> s `rem` 3 == 0) (map score (permutations [0 .. 9]))))
