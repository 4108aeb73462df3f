package sandbox

import (
	"slices"
	"strconv"

	"github.com/yuin/gopher-lua/ast"
)

// This file steers round the constructs that gopher-lua compiles wrongly. The
// random programs of tests/lua look for more.

// addLocal adds a name that no script can spell to a declaration.
func addLocal(s *ast.LocalAssignStmt) ast.Expr {
	name := "(" + strconv.Itoa(len(s.Names)) + ")"
	s.Names = append(s.Names, name)
	return placed(&ast.IdentExpr{Value: name}, s)
}

// declare keeps "local f = function" from seeing f, as only "local function f"
// does. The parser gives a last line only to the latter.
func (r *rewriter) declare(s *ast.LocalAssignStmt) {
	if len(s.Names) == 1 && len(s.Exprs) == 1 {
		if fn, ok := s.Exprs[0].(*ast.FunctionExpr); ok && s.LastLine() != 0 {
			r.scope = append(r.scope, s.Names[0])
			r.function(fn)
			return
		} else if ok {
			s.Exprs = append(s.Exprs, placed(&ast.NilExpr{}, s))
		}
	}
	r.list(s.Exprs)
	r.scope = append(r.scope, s.Names...)
}

// assignsTooEarly reports whether gopher-lua might write a local before the
// right side is done with it, or not at all: with several targets, with "and"
// or "or", and with a call that is assigned to the last parameter.
func (r *rewriter) assignsTooEarly(s *ast.AssignStmt) bool {
	target := r.describe(s.Lhs[0])
	_, logical := s.Rhs[0].(*ast.LogicalOpExpr)
	return len(s.Lhs) > 1 || len(s.Rhs) > 1 || target.kind == local && (logical || target.name == r.lastParameter)
}

// assignInSteps evaluates everything into new locals, and then assigns those.
func assignInSteps(s *ast.AssignStmt) ast.Stmt {
	held := placed(&ast.LocalAssignStmt{}, s)
	for _, target := range s.Lhs {
		if element, ok := target.(*ast.AttrGetExpr); ok {
			held.Exprs = append(held.Exprs, element.Object, element.Key)
			element.Object, element.Key = addLocal(held), addLocal(held)
		}
	}
	held.Exprs = append(held.Exprs, s.Rhs...)
	steps := []ast.Stmt{held}
	for _, target := range s.Lhs {
		steps = append(steps, placed(&ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{addLocal(held)}}, s))
	}
	slices.Reverse(steps[1:])
	return placed(&ast.DoBlockStmt{Stmts: steps}, s)
}

// completeIterator gives a generic for exactly three values. gopher-lua counts
// the loop's variables instead, and leaves the missing ones unset.
func completeIterator(s *ast.GenericForStmt) ast.Stmt {
	if call, ok := s.Exprs[0].(*ast.FuncCallExpr); ok && len(s.Exprs) == 1 && !call.AdjustRet {
		return s
	}
	held := placed(&ast.LocalAssignStmt{Exprs: s.Exprs}, s)
	s.Exprs = []ast.Expr{addLocal(held), addLocal(held), addLocal(held)}
	return placed(&ast.DoBlockStmt{Stmts: []ast.Stmt{held, s}}, s)
}

// guardCondition keeps a while loop from beginning with a jump. gopher-lua
// misdirects a backward jump that lands on another.
func guardCondition(condition ast.Expr) ast.Expr {
	zero := placed(&ast.NumberExpr{Value: "0"}, condition)
	always := placed(&ast.RelationalOpExpr{Operator: "==", Lhs: zero, Rhs: zero}, condition)
	return placed(&ast.LogicalOpExpr{Operator: "and", Lhs: always, Rhs: condition}, condition)
}

// guardBody does the same for the loops that jump back to their body. It also
// makes a break close the upvalues of inner blocks, which gopher-lua does only
// if the body's own block has some: a closure that is never made gives it one.
func guardBody(loop ast.Stmt, body []ast.Stmt, hasClosures bool) []ast.Stmt {
	switch loop.(type) {
	case *ast.WhileStmt, *ast.NumberForStmt:
		if !hasClosures {
			return body
		}
	}
	first := placed(&ast.LocalAssignStmt{}, loop)
	use := placed(&ast.ReturnStmt{Exprs: []ast.Expr{addLocal(first)}}, loop)
	guard := []ast.Stmt{first}
	if hasClosures {
		closure := placed(&ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: []ast.Stmt{use}}, loop)
		never := placed(&ast.ReturnStmt{Exprs: []ast.Expr{closure}}, loop)
		guard = append(guard, placed(&ast.IfStmt{Condition: placed(&ast.FalseExpr{}, loop), Then: []ast.Stmt{never}}, loop))
	}
	return append(guard, body...)
}
