{-# LANGUAGE BangPatterns #-}
module Main (main) where

import Data.List (foldl')

size :: Int
size = 4000

text :: Int -> Int -> [Int]
text n !seed = if n == 0 then [] else seed `quot` 7 `rem` 4 : text (n - 1) (seed * 48271 `rem` 2147483647)

cells :: Int -> Int -> [Int] -> [Int] -> [Int]
cells x left (corner : above@(up : _)) (y : ys) =
  let !cost = min (min left up + 1) (if x == y then corner else corner + 1)
      !rest = cells x cost above ys
   in cost : rest
cells _ _ _ _ = []

row :: [Int] -> [Int] -> Int -> [Int]
row ys above x = let !first = head above + 1; !rest = cells x first above ys in first : rest

main :: IO ()
main = print (last (foldl' (row (text size 17)) [0 .. size] (text size 42)))
