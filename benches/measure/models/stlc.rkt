#lang racket/base
;; racket stlc.rkt BUG SECONDS prints how long Redex's generator of well-typed terms takes to find a bug of its benchmark.

(define-values (bug limit) (apply values (map string->number (vector->list (current-command-line-arguments)))))

(define (provided submodule name)
  (dynamic-require `(submod ,(string->symbol (format "redex/benchmark/models/stlc+lists/stlc-~a" bug)) generators ,submodule) name))

(define generate (provided 'typed-mod 'generate))
(define check (provided 'check-mod 'check))

(random-seed 1)
(define start (current-inexact-milliseconds))
(define (elapsed) (/ (- (current-inexact-milliseconds) start) 1000))

(let search ()
  (cond
    [(> (elapsed) limit) (printf "not found in ~a\n" limit)]
    [(check (generate)) (search)]
    [else (displayln (real->decimal-string (elapsed) 2))]))
