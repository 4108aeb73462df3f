package sandbox

import (
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

const maxSyntaxDepth = 1000

// rewriter changes a syntax tree wherever gopher-lua would give it another
// meaning than Lua 5.1 does, and notes the sites for error messages.
type rewriter struct {
	sites         sites
	scope         []string
	ownFrom       int // where the innermost function's locals begin in scope
	depth         int
	lastParameter string // of the innermost function
	functions     int    // how many have been seen
	namesArg      bool
}

func (r *rewriter) refuse(at ast.PositionHolder, message string) {
	panic(&lua.CompileError{Line: at.Line(), Message: message})
}

func (r *rewriter) descend(at ast.PositionHolder) {
	if r.depth++; r.depth > maxSyntaxDepth {
		r.refuse(at, "chunk has too many syntax levels")
	}
}

func (r *rewriter) line(node ast.PositionHolder) int { return r.sites.at(node.Line()).line }

func (r *rewriter) mark(node ast.PositionHolder, callee variable, operands ...ast.Expr) {
	s := site{line: r.line(node), callee: callee}
	for _, operand := range operands {
		s.operands = append(s.operands, r.describe(operand))
	}
	node.SetLine(firstSite + len(r.sites))
	r.sites = append(r.sites, s)
}

func (r *rewriter) describe(e ast.Expr) variable {
	switch e := e.(type) {
	case *ast.IdentExpr:
		if slices.Contains(r.scope[r.ownFrom:], e.Value) {
			return variable{local, e.Value}
		} else if slices.Contains(r.scope, e.Value) {
			return variable{upvalue, e.Value}
		}
		return variable{global, e.Value}
	case *ast.AttrGetExpr:
		if key, ok := e.Key.(*ast.StringExpr); ok {
			return variable{field, key.Value}
		}
		return variable{field, "?"}
	}
	return variable{}
}

func placed[T ast.PositionHolder](node T, at ast.PositionHolder) T {
	node.SetLine(at.Line())
	node.SetLastLine(at.LastLine())
	return node
}

// block rewrites statements in a scope of their own, which begins with names.
func (r *rewriter) block(stmts []ast.Stmt, names ...string) []ast.Stmt {
	outer := len(r.scope)
	r.scope = append(r.scope, names...)
	r.statements(stmts)
	r.scope = r.scope[:outer]
	return stmts
}

func (r *rewriter) loopBody(loop ast.Stmt, stmts []ast.Stmt, names ...string) []ast.Stmt {
	functions := r.functions
	r.block(stmts, names...)
	return guardBody(loop, stmts, r.functions > functions)
}

func (r *rewriter) statements(stmts []ast.Stmt) {
	for i, s := range stmts {
		r.descend(s)
		stmts[i] = r.statement(s)
		r.depth--
	}
}

func (r *rewriter) statement(stmt ast.Stmt) ast.Stmt {
	switch s := stmt.(type) {
	case *ast.AssignStmt:
		r.list(s.Lhs)
		r.list(s.Rhs)
		if r.assignsTooEarly(s) {
			return assignInSteps(s)
		}
	case *ast.LocalAssignStmt:
		r.declare(s)
	case *ast.FuncCallStmt:
		s.Expr = r.expression(s.Expr)
	case *ast.DoBlockStmt:
		r.block(s.Stmts)
	case *ast.WhileStmt:
		s.Condition = guardCondition(r.expression(s.Condition))
		s.Stmts = r.loopBody(s, s.Stmts)
	case *ast.RepeatStmt:
		outer, functions := len(r.scope), r.functions
		r.statements(s.Stmts)
		s.Condition, r.scope = r.expression(s.Condition), r.scope[:outer]
		s.Stmts = guardBody(s, s.Stmts, r.functions > functions)
	case *ast.IfStmt:
		s.Condition = r.expression(s.Condition)
		r.block(s.Then)
		r.block(s.Else)
	case *ast.NumberForStmt:
		s.Init, s.Limit, s.Step = r.bound(s.Init, forInitial), r.bound(s.Limit, forLimit), r.bound(s.Step, forStep)
		s.Stmts = r.loopBody(s, s.Stmts, s.Name)
	case *ast.GenericForStmt:
		r.list(s.Exprs)
		s.Stmts = r.loopBody(s, s.Stmts, s.Names...)
		return completeIterator(s)
	case *ast.FuncDefStmt:
		if s.Name.Func != nil {
			s.Name.Func = r.expression(s.Name.Func)
			r.function(s.Func)
		} else {
			s.Name.Receiver = r.expression(s.Name.Receiver)
			r.function(s.Func, "self")
		}
	case *ast.ReturnStmt:
		r.list(s.Exprs)
	case *ast.GotoStmt, *ast.LabelStmt:
		r.refuse(s, "Lua 5.1 has no goto")
	}
	return stmt
}

// bound lets a numeric for take strings, such as ARGV[1].
func (r *rewriter) bound(e ast.Expr, operator string) ast.Expr {
	switch e.(type) {
	case nil:
		return nil
	case *ast.NumberExpr, *ast.UnaryLenOpExpr:
		return r.expression(e)
	}
	return r.operate(operator, e, e)
}

// operate replaces an expression with a call of one of the operators.
func (r *rewriter) operate(operator string, at ast.Expr, operands ...ast.Expr) ast.Expr {
	call := placed(&ast.FuncCallExpr{Func: placed(&ast.StringExpr{Value: operator}, at), Args: operands, AdjustRet: true}, at)
	r.mark(call, variable{}, operands...)
	r.list(operands)
	switch last := operands[len(operands)-1].(type) {
	case *ast.FuncCallExpr:
		last.AdjustRet = true
	case *ast.Comma3Expr:
		last.AdjustRet = true
	}
	return call
}

func (r *rewriter) function(fn *ast.FunctionExpr, implied ...string) {
	outerFrom, outerParameter := r.ownFrom, r.lastParameter
	r.functions++
	parameters := slices.Concat(implied, fn.ParList.Names)
	if r.ownFrom = len(r.scope); len(parameters) > 0 {
		r.lastParameter = parameters[len(parameters)-1]
	}
	r.block(fn.Stmts, parameters...)
	r.ownFrom, r.lastParameter = outerFrom, outerParameter
}

func (r *rewriter) list(exprs []ast.Expr) {
	for i, e := range exprs {
		exprs[i] = r.expression(e)
	}
}

func (r *rewriter) expression(expr ast.Expr) ast.Expr {
	if expr == nil {
		return nil
	}
	r.descend(expr)
	defer func() { r.depth-- }()
	switch e := expr.(type) {
	case *ast.IdentExpr:
		r.namesArg = r.namesArg || e.Value == "arg"
	case *ast.NumberExpr:
		f, ok := ParseNumber(e.Value)
		if !ok {
			r.refuse(e, "malformed number near '"+e.Value+"'")
		}
		e.Value = strconv.FormatFloat(f, 'e', -1, 64) // 010 is not octal
	case *ast.AttrGetExpr:
		r.mark(e, variable{}, e.Object)
		e.Object, e.Key = r.expression(e.Object), r.expression(e.Key)
	case *ast.TableExpr:
		for _, f := range e.Fields {
			f.Key, f.Value = r.expression(f.Key), r.expression(f.Value)
		}
	case *ast.FuncCallExpr:
		if e.Func != nil {
			r.mark(e, r.describe(e.Func))
		} else {
			r.mark(e, variable{method, e.Method}, e.Receiver)
		}
		e.Func, e.Receiver = r.expression(e.Func), r.expression(e.Receiver)
		r.list(e.Args)
	case *ast.LogicalOpExpr:
		e.Lhs, e.Rhs = r.expression(e.Lhs), r.expression(e.Rhs)
	case *ast.RelationalOpExpr:
		e.Lhs, e.Rhs = r.expression(e.Lhs), r.expression(e.Rhs)
	case *ast.StringConcatOpExpr:
		return r.operate(concatOperator, e, concatenated(e)...)
	case *ast.ArithmeticOpExpr:
		if e.Operator == "%" {
			return r.operate(moduloOperator, e, e.Lhs, e.Rhs)
		}
		r.mark(e, variable{}, e.Lhs, e.Rhs)
		e.Lhs, e.Rhs = r.expression(e.Lhs), r.expression(e.Rhs)
	case *ast.UnaryMinusOpExpr:
		r.mark(e, variable{}, e.Expr)
		e.Expr = r.expression(e.Expr)
	case *ast.UnaryNotOpExpr:
		e.Expr = r.expression(e.Expr)
	case *ast.UnaryLenOpExpr:
		return r.operate(lengthOperator, e, e.Expr)
	case *ast.FunctionExpr:
		r.function(e)
	}
	return expr
}

func concatenated(e ast.Expr) (operands []ast.Expr) {
	for {
		pair, ok := e.(*ast.StringConcatOpExpr)
		if !ok {
			return append(operands, e)
		}
		operands, e = append(operands, pair.Lhs), pair.Rhs
	}
}
