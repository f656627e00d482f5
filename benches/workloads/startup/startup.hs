module Main (main) where

main :: IO ()
main = print (6 * 7 :: Int)
